import type { Transmission } from '../endpoint.js';
import type { Content, Message } from '../message.js';
import type { Recent } from '../recent.js';
import type { Cancel } from '../timers.js';
import type { Responder } from './exchange.js';

/** RFC 7641 §4.5: how long an observer may go without a confirmable notification, in seconds. */
const CHECK_INTERVAL = 24 * 60 * 60;

/** The notifications of a session that a Reset may still answer, by message ID. */
export type SentNotifications = Recent<number, Transmission>;

interface Listener {
  /** The observer has sent a Reset, or has let the retransmissions run out. */
  lost(): void;
  /** The observer has acknowledged the latest notification. */
  delivered(): void;
}

/**
 * Gets the latest notification to one observer (RFC 7641 §4.5). A new notification takes over the retransmissions of
 * the previous notification. While the observer is silent, the new notification waits for the next retransmission, so
 * nothing piles up (§4.5.2).
 */
export class Notifier {
  readonly #responder: Responder;
  readonly #sent: SentNotifications;
  readonly #listener: Listener;
  readonly #isAlwaysConfirmable: boolean;
  #isCheckDue = false;
  #isSilent = false;
  #isStopped = false;
  #unacknowledged: Transmission | undefined;
  #waiting: Content | undefined;
  #cancelRetransmission: Cancel | undefined;
  #cancelCheck: Cancel | undefined;

  constructor(responder: Responder, sent: SentNotifications, request: Message, listener: Listener) {
    this.#responder = responder;
    this.#sent = sent;
    this.#listener = listener;
    this.#isAlwaysConfirmable = request.type === 'CON';
    this.#scheduleCheck();
  }

  get isIdle(): boolean {
    return !this.#unacknowledged;
  }

  send(notification: Content): void {
    if (this.#isSilent) this.#waiting = { ...notification, payload: Buffer.from(notification.payload) };
    else this.#transmit(notification);
  }

  stop(): void {
    this.#isStopped = true;
    this.#waiting = undefined;
    this.#cancelRetransmission?.();
    this.#cancelCheck?.();
    this.#unacknowledged?.forget();
  }

  #transmit(notification: Content): void {
    this.#waiting = undefined;
    const isConfirmable = this.#isAlwaysConfirmable || this.#isCheckDue;
    const transmission = this.#responder.endpoint.transmit(
      isConfirmable ? 'CON' : 'NON',
      notification,
      (reply) => {
        this.#onReply(reply, transmission);
        return true;
      },
    );
    const settled = isConfirmable ? this.#unacknowledged : transmission;
    if (settled) this.#sent.set(settled.id, settled);
    if (!isConfirmable) return;
    this.#unacknowledged = transmission;
    this.#cancelRetransmission ??= this.#retransmit();
  }

  #retransmit(): Cancel {
    const repeat = (): void => {
      this.#isSilent = true;
      if (this.#waiting) this.#transmit(this.#waiting);
      else this.#unacknowledged?.repeat();
    };
    const { endpoint, parameters } = this.#responder;
    return endpoint.timers.retransmit(parameters, repeat, () => this.#listener.lost());
  }

  #onReply({ type }: Message, transmission: Transmission): void {
    transmission.forget();
    this.#sent.delete(transmission.id);
    if (this.#isStopped) return;
    if (type === 'RST') return this.#listener.lost();
    // The acknowledgement of an earlier notification also shows that the observer is there.
    this.#isSilent = false;
    this.#cancelRetransmission?.();
    if (transmission === this.#unacknowledged) this.#unacknowledged = undefined;
    this.#cancelRetransmission = this.#unacknowledged && this.#retransmit();
    if (this.#waiting) this.#transmit(this.#waiting);
    if (!this.isIdle) return;
    this.#scheduleCheck();
    this.#listener.delivered();
  }

  #scheduleCheck(): void {
    if (this.#isAlwaysConfirmable) return;
    this.#isCheckDue = false;
    this.#cancelCheck?.();
    this.#cancelCheck = this.#responder.endpoint.timers.after(
      CHECK_INTERVAL,
      () => (this.#isCheckDue = true),
    );
  }
}
