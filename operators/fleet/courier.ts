import { Observable } from 'rxjs';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import type { Message } from '../channel/message.js';
import type { Session } from '../types/session.js';
import type { Audience } from './audience.js';
import { type Errand, Outbox } from './outbox.js';
import type { Roster } from './roster.js';
import type { Settings } from './settings.js';
import type { DeviceDroppedEvent } from './types.js';
import { Wakes } from './wakes.js';

/**
 * Takes messages to devices, at once or when the devices are back, and wakes a device that something waits for. A peer
 * can cause any of the failures here, so they are events and not errors.
 */
export class Courier {
  readonly #expiry: number;
  readonly #audience: Audience;
  readonly #roster: Roster;
  readonly #outbox: Outbox;
  readonly #wakes: Wakes;
  /** For each device, how many subscribers of `writable` wait for it. */
  readonly #waiters = new Map<string, number>();
  #isRunning = false;

  constructor(settings: Settings, audience: Audience, roster: Roster) {
    this.#expiry = settings.expiry;
    this.#audience = audience;
    this.#roster = roster;
    this.#outbox = new Outbox(settings, (errands) => audience.hold(() => this.#onExpired(errands)));
    this.#wakes = new Wakes(settings, {
      onFailure: (name, error) => audience.emit({ type: 'wake_failed', name, error }),
      onNobody: (name) => this.#onNobodyAsleep(name),
    });
  }

  send(name: string, message: Message): void {
    const session = this.#roster.sessions.get(name);
    if (session?.isOpen && !this.#outbox.of(name)) this.#deliver(name, session, message);
    else this.#keep(name, message);
  }

  /** If the device has no open session, it may be asleep, so the disconnect is queued behind its messages. */
  disconnect(name: string): void {
    if (this.#roster.sessions.get(name)?.isOpen) return this.#roster.disconnect(name);
    const last = this.#outbox.of(name)?.at(-1);
    if (!last || last.message) this.#keep(name, undefined);
  }

  waitFor(name: string): Observable<never> {
    const count = (change: number): void => {
      const waiters = (this.#waiters.get(name) ?? 0) + change;
      if (waiters > 0) this.#waiters.set(name, waiters);
      else this.#waiters.delete(name);
    };
    return new Observable(() => {
      count(1);
      this.wakeIfWanted(name);
      return () => {
        count(-1);
        this.#cancelUnlessWanted([name]);
      };
    });
  }

  onArrived(name: string, session: Session): void {
    if (session.isOpen) this.#wakes.cancel([name]);
    while (session.isOpen) {
      const errand = this.#outbox.of(name)?.[0];
      if (!errand) return;
      this.#outbox.remove(errand);
      if (errand.message) this.#deliver(name, session, errand.message);
      // `disconnect` was meant for the session that slept, and not for a session from a later handshake.
      else if (session.isImported) this.#roster.disconnect(name);
    }
  }

  wakeIfWanted(name: string): void {
    if (this.#isRunning && this.#isWanted(name) && !this.#roster.sessions.has(name)) {
      this.#wakes.request(name);
    }
  }

  wakeAllWanted(): void {
    for (const name of [...this.#outbox.names(), ...this.#waiters.keys()]) this.wakeIfWanted(name);
  }

  start(): void {
    this.#isRunning = true;
    this.#outbox.start();
  }

  /** The errands that wait are kept for the next start. */
  stop(): void {
    this.#isRunning = false;
    this.#outbox.stop();
    this.#wakes.cancelAll();
  }

  giveUp(): void {
    const error = new DtlsError('session_closed', 'The fleet has ended before the device was back.');
    for (const errand of this.#outbox.takeUntil(Infinity)) this.#report(errand, 'closed', error);
  }

  #isWanted(name: string): boolean {
    return this.#outbox.of(name) !== undefined || this.#waiters.has(name);
  }

  #cancelUnlessWanted(names: readonly string[]): void {
    this.#wakes.cancel(names.filter((name) => !this.#isWanted(name)));
  }

  #keep(name: string, message: Message | undefined): void {
    const error = this.#outbox.add(name, message);
    if (!error) return this.wakeIfWanted(name);
    if (!this.#audience.isPresent) throw error;
    this.#report({ name, message }, 'overflow', error);
  }

  #deliver(name: string, session: Session, message: Message): void {
    try {
      session.send(message.data, message.options);
    } catch (error) {
      this.#report({ name, message }, 'refused', asDtlsError(error));
    }
  }

  #onNobodyAsleep(name: string): void {
    const disconnects = this.#outbox.of(name)?.filter(({ message }) => !message) ?? [];
    for (const errand of disconnects) this.#outbox.remove(errand);
    this.#cancelUnlessWanted([name]);
  }

  #onExpired(errands: readonly Errand[]): void {
    for (const errand of errands) {
      const cause = this.#wakes.errorOf(errand.name);
      const awaited = errand.message ? 'back' : 'woken, to be disconnected,';
      const problem = `The device was not ${awaited} within ${this.#expiry} ms.`;
      const text = cause ? `${problem} An attempt to wake it failed: ${cause.message}` : problem;
      this.#report(errand, 'expired', new DtlsError('timeout', text, cause && { cause }));
    }
    this.#cancelUnlessWanted(errands.map(({ name }) => name));
  }

  #report(
    { name, message }: Omit<Errand, 'deadline'>,
    reason: DeviceDroppedEvent['reason'],
    error: DtlsError,
  ): void {
    this.#audience.emit(
      message
        ? { type: 'dropped', name, reason, data: message.data, error }
        : { type: 'wake_failed', name, error },
    );
  }
}
