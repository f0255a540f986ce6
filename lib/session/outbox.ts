import type { DropReason } from '../base/drop.js';
import { fragmentBurst } from '../messages/fragmenter.js';
import type { Burst, WriteEpoch } from '../record/epoch.js';
import { HeldRecords } from '../record/held-records.js';
import { type Content, ContentType } from '../record/record.js';
import { CHALLENGE_SIZE } from './heartbeat.js';

export interface OutboxEvents {
  emit(burst: Burst): void;
  /** A quarter of the key's records is left, then an eighth, and so on. */
  onKeyWorn(): void;
  /** None is left but the one for close_notify. What was to be sent has not been. */
  onKeyExhausted(): void;
  onDrop(reason: DropReason): void;
}

/**
 * Decides when a session's content may leave, and under which key. Messages wait during a renegotiation,
 * since many peers refuse them then, and from when an unproven address has had its share until the proof.
 */
export class Outbox {
  /** The largest datagram that the path is known, or taken, to carry. */
  datagramSize: number;
  readonly #events: OutboxEvents;
  readonly #waiting: HeldRecords<Content>;
  #epoch: WriteEpoch;
  #wornAt: number;
  #paused = false;
  #isClosed = false;
  #allowance = Infinity;
  #spent = 0;
  /** The latest burst that the allowance had no room for. */
  #deferred: Burst | undefined;

  constructor(epoch: WriteEpoch, datagramSize: number, budget: number, events: OutboxEvents) {
    this.#epoch = epoch;
    this.#wornAt = epoch.remaining / 4;
    this.datagramSize = datagramSize;
    this.#waiting = new HeldRecords(budget);
    this.#events = events;
  }

  get epoch(): WriteEpoch {
    return this.#epoch;
  }

  get isProven(): boolean {
    return this.#allowance === Infinity;
  }

  /** Whether a message would wait here. */
  get isHolding(): boolean {
    return this.#paused || !this.#waiting.isEmpty;
  }

  get maxMessageSize(): number {
    return Math.min(this.datagramSize - this.#epoch.overhead, this.#epoch.maxContent);
  }

  send(content: Content): void {
    // Messages that were accepted go before a close, not after it.
    if (content.type === ContentType.alert) this.resume();
    if (content.type !== ContentType.applicationData || !this.#mustWait(content)) {
      this.#transmit(content);
    } else if (!this.#waiting.hold(content)) {
      // During a pause the old key is still good, and using it beats losing a message.
      if (!this.isProven) this.#events.onDrop('unsent');
      else for (const one of [...this.#waiting.release(), content]) this.#transmit(one);
    }
  }

  /** What passes the allowance leaves if that grows in time. All but messages and alerts have a timer too. */
  sendBurst(burst: Burst, via: Pick<OutboxEvents, 'emit'> = this.#events): void {
    if (this.#isClosed) return;
    const [first] = burst.records;
    if (first && first.epoch.remaining <= 1 && first.type !== ContentType.alert) {
      this.#events.onKeyExhausted();
      return;
    }
    if (!this.isProven) {
      const { records } = fragmentBurst(burst);
      const size = records.reduce((sum, { epoch, payload }) => sum + epoch.overhead + payload.length, 0);
      if (this.#spent + size > this.#allowance) {
        this.#deferred = burst;
        return;
      }
      this.#spent += size;
    }
    via.emit(burst);
    if (this.#epoch.remaining <= this.#wornAt) {
      this.#wornAt = this.#epoch.remaining / 2;
      this.#events.onKeyWorn();
    }
  }

  pause(): void {
    this.#paused = true;
  }

  /**
   * Call it before a flight leaves on a link that keeps order, where the peer reads nothing under the old key
   * behind a ChangeCipherSpec. Whatever leaves from now on is under `epoch`, though the pause goes on.
   */
  advance(epoch: WriteEpoch): void {
    if (epoch === this.#epoch) return;
    const waiting = this.#waiting.release();
    const allFit = waiting.every(({ payload }) => payload.length <= epoch.maxContent);
    for (const content of waiting) {
      if (allFit) this.#waiting.hold(content);
      else this.#transmit(content);
    }
    this.#epoch = epoch;
    this.#wornAt = epoch.remaining / 4;
  }

  /** Ends a pause, with the new key if there is one. */
  resume(epoch = this.#epoch): void {
    const waiting = this.#waiting.release();
    const fits = ({ payload }: Content): boolean => payload.length <= epoch.maxContent;
    // A size limit belongs to its key (RFC 8449 §4), so what the new one rules out leaves under the old.
    for (const content of waiting) if (!fits(content)) this.#transmit(content);
    if (epoch !== this.#epoch) this.#wornAt = epoch.remaining / 4;
    this.#epoch = epoch;
    this.#paused = false;
    for (const content of waiting) if (fits(content)) this.send(content);
  }

  /** Sets the bytes that may go to the peer's address in all, counted from when it was new. */
  allow(bytes: number, isNewAddress: boolean): void {
    const deferred = isNewAddress ? undefined : this.#deferred;
    if (isNewAddress) this.#spent = 0;
    this.#allowance = bytes;
    this.#deferred = undefined;
    if (deferred && !this.isProven) this.sendBurst(deferred);
    if (bytes === Infinity && !this.#paused) this.resume();
  }

  /** Counts the messages that will now never leave. Nothing is sealed after it: another server may have the key. */
  close(): void {
    this.#isClosed = true;
    this.#waiting.release().forEach(() => this.#events.onDrop('unsent'));
  }

  /** A message leaves room for the challenge to be repeated, since nothing else would end the wait. */
  #mustWait({ payload }: Content): boolean {
    const size = 2 * this.#epoch.overhead + payload.length + CHALLENGE_SIZE;
    return this.isHolding || this.#spent + size > this.#allowance;
  }

  #transmit({ type, payload, options }: Content): void {
    const epoch = this.#epoch;
    // Only a heartbeat response can be too large: its size is the peer's choice (RFC 6520 §4).
    if (payload.length > epoch.maxContent) this.#events.onDrop('overflow');
    else {
      this.sendBurst({
        records: [options ? { type, payload, epoch, options } : { type, payload, epoch }],
        datagramSize: this.datagramSize,
      });
    }
  }
}
