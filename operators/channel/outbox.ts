import type { Message } from './message.js';
import type { Settings } from './settings.js';

interface Sent {
  readonly message: Message;
  readonly at: number;
}

/**
 * The messages that a channel holds, oldest first: those that were sent and are not yet proven, then those that wait.
 * A message is proven once the peer is known to have been alive after it. Without `resend`, sending counts as proof.
 */
export class Outbox {
  readonly #settings: Pick<Settings, 'resend' | 'queue'>;
  #waiting: Message[] = [];
  /** The newest of the unproven messages. Older ones may have been forgotten for lack of room. */
  readonly #kept: Sent[] = [];
  #bytes = 0;
  #sentCount = 0;
  #provenCount = 0;

  constructor(settings: Pick<Settings, 'resend' | 'queue'>) {
    this.#settings = settings;
  }

  get hasWaiting(): boolean {
    return this.#waiting.length > 0;
  }

  get hasUnproven(): boolean {
    return this.#provenCount < this.#sentCount;
  }

  get isHalfFull(): boolean {
    return this.#exceeds(1 / 2);
  }

  /** A mark for `prove` that covers all messages sent so far. */
  get mark(): number {
    return this.#sentCount;
  }

  /** Returns a mark for `prove` that covers the messages sent by `time`. */
  markAt(time: number): number {
    const firstLater = this.#kept.findIndex(({ at }) => at > time);
    if (firstLater === 0) return this.#provenCount;
    return firstLater < 0 ? this.#sentCount : this.#sentCount - this.#kept.length + firstLater;
  }

  add(message: Message): void {
    this.#waiting.push(message);
    this.#bytes += message.data.length;
  }

  /** Removes the message that has waited longest. */
  shift(): Message | undefined {
    const message = this.#waiting.shift();
    this.#bytes -= message?.data.length ?? 0;
    return message;
  }

  /** Like `shift`, for sending. The message counts as sent from now, since a link may answer from inside `send`. */
  take(now: number): Message | undefined {
    const message = this.shift();
    if (!message || !this.#settings.resend) return message;
    this.#kept.push({ message, at: now });
    this.#bytes += message.data.length;
    this.#sentCount++;
    return message;
  }

  /** Undoes the last `take`, unless `rewind` has done so. */
  putBack(message: Message): void {
    if (!this.#settings.resend) this.#bytes += message.data.length;
    else if (this.#kept.pop()) this.#sentCount--;
    else return;
    this.#waiting.unshift(message);
  }

  prove(mark: number): void {
    this.#provenCount = Math.max(this.#provenCount, mark);
    while (this.#kept.length > this.#sentCount - this.#provenCount) this.#forgetOldest();
  }

  /** Makes the unproven messages wait again, ahead of the others. Returns how many of them have been forgotten. */
  rewind(): number {
    const forgotten = this.#sentCount - this.#provenCount - this.#kept.length;
    this.#waiting = [...this.#kept.splice(0).map(({ message }) => message), ...this.#waiting];
    this.#provenCount = this.#sentCount;
    return forgotten;
  }

  /** Lets the oldest messages go until the rest is within the bounds. Returns those that were waiting. */
  trim(): Message[] {
    const unsent = [];
    while (this.#kept.length > 0 && this.#exceeds(1)) this.#forgetOldest();
    for (let message; this.#exceeds(1) && (message = this.shift());) unsent.push(message);
    return unsent;
  }

  #forgetOldest(): void {
    this.#bytes -= this.#kept.shift()?.message.data.length ?? 0;
  }

  #exceeds(share: number): boolean {
    const { messages, bytes } = this.#settings.queue;
    return this.#kept.length + this.#waiting.length > share * messages || this.#bytes > share * bytes;
  }
}
