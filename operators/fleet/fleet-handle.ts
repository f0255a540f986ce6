import { AsyncSubject, Observable, type Subscriber, Subscription } from 'rxjs';
import { invalidOption } from '../../lib/base/check.js';
import { DtlsError } from '../../lib/base/errors.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import type { ClosedEvent } from '../../lib/session/events.js';
import { ownMessage } from '../channel/message.js';
import type { Session } from '../types/session.js';
import { Audience } from './audience.js';
import { Courier } from './courier.js';
import { DeviceHandle, type DeviceHost } from './device-handle.js';
import { Roster } from './roster.js';
import type { Settings } from './settings.js';
import type { Device, Fleet, FleetEvent } from './types.js';

function checkName(name: unknown): void {
  if (typeof name !== 'string') throw invalidOption('name', 'must be a string');
}

/** What users hold. It passes their calls, and the server's sessions, to the roster and the courier. */
export class FleetHandle extends Observable<FleetEvent> implements Fleet {
  readonly #server: Observable<Session>;
  readonly #settings: Settings;
  readonly #audience = new Audience({ start: () => this.#start(), stop: () => this.#stop() });
  readonly #roster: Roster;
  readonly #courier: Courier;
  readonly #host: DeviceHost;
  readonly #closed = new AsyncSubject<ClosedEvent>();
  #sources = Subscription.EMPTY;
  #state: 'open' | 'server_complete' | 'closed' = 'open';

  constructor(server: Observable<Session>, settings: Settings) {
    super((subscriber) => this.#listen(undefined, subscriber));
    this.#server = server;
    this.#settings = settings;
    this.#roster = new Roster(settings, this.#audience, (name) => this.#onLeft(name));
    this.#courier = new Courier(settings, this.#audience, this.#roster);
    this.#host = {
      fleet: this,
      whenClosed: this.#closed.asObservable(),
      isOpen: () => this.#state !== 'closed',
      listen: (name, subscriber) => this.#listen(name, subscriber),
      overhear: (name, subscriber) => this.#audience.overhear(name, subscriber),
      waitFor: (name) => this.#courier.waitFor(name),
    };
  }

  get sessions(): ReadonlyMap<string, Session> {
    return this.#roster.sessions;
  }

  get(name: string): Device {
    checkName(name);
    return new DeviceHandle(this.#host, name);
  }

  send(name: string, data: Uint8Array | string, options?: SendOptions): void {
    checkName(name);
    const message = ownMessage(data, options);
    if (this.#state === 'closed') throw new DtlsError('session_closed', 'The fleet is closed.');
    this.#audience.hold(() => this.#courier.send(name, message));
  }

  disconnect(name: string): void {
    checkName(name);
    if (this.#state !== 'closed') this.#audience.hold(() => this.#courier.disconnect(name));
  }

  close(): void {
    if (this.#state === 'closed') return;
    this.#state = 'closed';
    this.#audience.hold(() => {
      // Senders hear first, so that they have stopped before anyone reacts to an event.
      this.#closed.next({ type: 'closed', reason: 'local' });
      this.#closed.complete();
      this.#end((subscriber) => subscriber.complete());
    });
  }

  #listen(name: string | undefined, subscriber: Subscriber<FleetEvent>): void {
    if (this.#state === 'closed') subscriber.complete();
    else this.#audience.join(name, subscriber);
  }

  #start(): void {
    const sources = (this.#sources = new Subscription());
    const error = (cause: unknown): void => this.#end((subscriber) => subscriber.error(cause));
    this.#courier.start();
    sources.add(
      this.#settings.keys?.revoked.subscribe({
        next: (name) => this.#audience.hold(() => this.#roster.revoke(name)),
        error,
      }),
    );
    if (sources.closed) return;
    sources.add(
      this.#server.subscribe({
        next: (session) => this.#audience.hold(() => this.#onSession(session)),
        error,
        complete: () => this.#onServerComplete(),
      }),
    );
    this.#courier.wakeAllWanted();
  }

  /**
   * The server is unsubscribed from first, so that it can end its own sessions. A shared server leaves them open, so
   * the rest are closed here.
   */
  #stop(): void {
    if (this.#state === 'server_complete') this.#state = 'open';
    this.#courier.stop();
    this.#sources.unsubscribe();
    for (const name of this.sessions.keys()) this.#roster.disconnect(name);
  }

  #end(ending: (subscriber: Subscriber<FleetEvent>) => void): void {
    this.#audience.hold(() => {
      this.#stop();
      this.#courier.giveUp();
      this.#audience.end(ending);
    });
  }

  #onSession(session: Session): void {
    const name = this.#roster.admit(session);
    if (name !== undefined) this.#courier.onArrived(name, session);
  }

  #onLeft(name: string): void {
    if (this.#state === 'server_complete' && this.sessions.size === 0) this.close();
    else this.#courier.wakeIfWanted(name);
  }

  #onServerComplete(): void {
    if (this.sessions.size === 0) this.close();
    else this.#state = 'server_complete';
  }
}
