import { EMPTY, type Observable, Subscription } from 'rxjs';
import { asDtlsError, type DtlsError } from '../../lib/base/errors.js';
import type { ClosedEvent } from '../../lib/session/events.js';
import type { Session } from '../types/session.js';
import { Alarm } from './alarm.js';
import type { Message } from './message.js';
import type { Outbox } from './outbox.js';
import type { Settings } from './settings.js';
import type { ChannelEvent } from './types.js';
import { Watchdog } from './watchdog.js';

// A backlog that left all at once would overrun the peer's receive buffer. This is about 1 MiB a second.
const BURST_BYTES = 16_384;
const BURST_INTERVAL = 16;
const MIN_COST = 512;

export interface LineListener {
  event(event: ChannelEvent): void;
  /** `isSilent`, `isSettled` or `writable` may have changed. */
  changed(): void;
  /** The peer seems to have missed messages, so the unproven messages have to be sent again. */
  missed(): void;
  closed(event: ClosedEvent): void;
}

/** One session in a channel's use. It empties the outbox into the session for as long as the peer answers. */
export class Line {
  readonly #session: Session;
  readonly #outbox: Outbox;
  readonly #settings: Settings;
  readonly #listener: LineListener;
  readonly #watchdog: Watchdog;
  readonly #nextBurst: Alarm;
  readonly #subscription = new Subscription();
  #hasHeard = false;
  #isSilent = false;
  #isLinkFull = false;

  constructor(session: Session, outbox: Outbox, settings: Settings, listener: LineListener) {
    this.#session = session;
    this.#outbox = outbox;
    this.#settings = settings;
    this.#listener = listener;
    this.#nextBurst = new Alarm(settings.scheduler, () => this.#sendBacklog());
    this.#watchdog = new Watchdog(session, outbox, settings, {
      silent: () => this.#onSilent(),
      heard: () => this.#onHeard(),
      missed: () => listener.missed(),
    });
    this.#subscription.add(this.#nextBurst);
    this.#subscription.add(this.#watchdog);
  }

  /** Whether a message or a heartbeat's answer has come on this session. */
  get hasHeard(): boolean {
    return this.#hasHeard;
  }

  get isSilent(): boolean {
    return this.#isSilent;
  }

  /** Whether no message waits to be sent, and none waits for a proof that a heartbeat could give. */
  get isSettled(): boolean {
    return !this.#outbox.hasWaiting && !(this.#outbox.hasUnproven && this.#watchdog.canProbe);
  }

  /** It is empty while a new message would have to wait in the outbox, or would soon push an older message out. */
  get writable(): Observable<void> {
    const awaitsProof = this.#outbox.isHalfFull && this.#watchdog.canProbe;
    return this.#isSilent || this.#outbox.hasWaiting || awaitsProof ? EMPTY : this.#session.writable;
  }

  start(): void {
    if (this.#subscription.closed) return;
    this.#subscription.add(
      this.#session.subscribe((event) => {
        if (event.type === 'closed') return this.#listener.closed(event);
        this.#watchdog.onEvent(event);
        this.#listener.event(event);
      }),
    );
    this.#sendBacklog();
  }

  /**
   * Each new message sends one message beyond the paced bursts, so a backlog shrinks however fast messages are added.
   */
  onAdded(): void {
    this.#sendOne();
  }

  /** Asks for the proof of what was sent without the usual wait. */
  hurry(): void {
    if (this.#outbox.hasUnproven && !this.#outbox.hasWaiting) this.#watchdog.probeWithin(0);
  }

  unsubscribe(): void {
    this.#subscription.unsubscribe();
  }

  #onSilent(): void {
    this.#isSilent = true;
    this.#listener.changed();
  }

  #onHeard(): void {
    // The peer is probed again. The server may have finished the handshake that we now call off, and have dropped this
    // session in its favour.
    if (this.#isSilent) this.#watchdog.probeWithin(this.#settings.probeAfter);
    this.#hasHeard = true;
    this.#isSilent = false;
    if (this.#nextBurst.isSet) this.#listener.changed();
    else this.#sendBacklog();
  }

  #sendBacklog(): void {
    let budget = this.#session.isReliable ? Infinity : BURST_BYTES;
    for (let message; budget > 0 && (message = this.#sendOne());) {
      budget -= Math.max(message.data.length, MIN_COST);
    }
    if (budget <= 0) this.#nextBurst.ringWithin(BURST_INTERVAL);
    this.#listener.changed();
  }

  /**
   * Sends the oldest waiting message. Returns it if it was sent or refused, and `undefined` if nothing can leave now.
   */
  #sendOne(): Message | undefined {
    if (this.#isSilent || this.#isLinkFull || this.#subscription.closed || !this.#session.isOpen) {
      return undefined;
    }
    const message = this.#outbox.take(this.#settings.scheduler.now());
    if (!message) return undefined;
    try {
      this.#session.send(message.data, message.options);
    } catch (error) {
      return this.#onRefused(message, asDtlsError(error));
    }
    this.#watchdog.onSent();
    return message;
  }

  #onRefused(message: Message, error: DtlsError): Message | undefined {
    this.#outbox.putBack(message);
    if (error.code === 'session_closed') return undefined;
    if (error.code === 'send_queue_full') {
      this.#isLinkFull = true;
      const resume = (): void => {
        this.#isLinkFull = false;
        this.#nextBurst.ringWithin(0);
      };
      this.#subscription.add(this.#session.writable.subscribe(resume));
      return undefined;
    }
    this.#outbox.shift();
    this.#listener.event({ type: 'dropped', reason: 'refused', count: 1, data: message.data, error });
    return message;
  }
}
