import type { Subscriber } from 'rxjs';
import type { ClosedEvent, MessageEvent, SessionEvent } from '../events.js';

/** Charged for each waiting message beside its bytes, so that empty ones are not free. */
const ENTRY_COST = 128;

const costOf = ({ data }: MessageEvent): number => data.length + ENTRY_COST;

/**
 * Hands a session's events to its subscribers, all in the same order even if one of them causes the next
 * event. Messages wait while there is no subscriber; other events are news only once, and do not.
 */
export class Mailbox {
  readonly #limit: number;
  /** Replaced, never changed, so that it can be walked while subscribers come and go. */
  #subscribers: readonly Subscriber<SessionEvent>[] = [];
  readonly #queue: SessionEvent[] = [];
  #queued = 0;
  #delivering = false;
  #closed: ClosedEvent | undefined;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Returns `false` for a message that has no room to wait in. */
  post(event: SessionEvent): boolean {
    const isHeard = this.#subscribers.length > 0;
    if (event.type === 'closed') {
      this.#closed = event;
    } else if (event.type === 'message') {
      if (!isHeard && this.#queued + costOf(event) > this.#limit) return false;
      this.#queued += costOf(event);
      this.#queue.push(event);
    } else if (isHeard) {
      this.#queue.push(event);
    }
    this.#deliver();
    return true;
  }

  subscribe(subscriber: Subscriber<SessionEvent>): void {
    this.#subscribers = [...this.#subscribers, subscriber];
    subscriber.add(() => {
      this.#subscribers = this.#subscribers.filter((other) => other !== subscriber);
    });
    this.#deliver();
  }

  #deliver(): void {
    if (this.#delivering) return;
    this.#delivering = true;
    while (this.#subscribers.length > 0) {
      const event = this.#queue.shift() ?? this.#closed;
      if (event === undefined) break;
      if (event.type === 'message') this.#queued -= costOf(event);
      for (const subscriber of this.#subscribers) {
        subscriber.next(event);
        if (event.type === 'closed') subscriber.complete();
      }
    }
    this.#delivering = false;
  }
}
