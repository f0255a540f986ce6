import type { Subscriber } from 'rxjs';
import type { ClosedEvent, SessionEvent } from '../../../lib/session/events.js';
import type { Replies } from '../connection/replies.js';
import type { Valve } from '../connection/valve.js';

/** Charged for each waiting message beside its bytes, so that empty ones are not free. */
const ENTRY_COST = 128;

const costOf = (event: SessionEvent): number =>
  (event.type === 'message' ? event.data.length : 0) + ENTRY_COST;

/**
 * Hands a session's events to its subscribers, all in the same order even if one of them causes the next
 * event. Messages wait while there is no subscriber; other events are news only once, and do not.
 * While it is paused, all wait. With a valve, a full mailbox stops the input and loses no message.
 */
export class Mailbox {
  readonly #limit: number;
  readonly #valve: Valve | undefined;
  readonly #replies: Replies | undefined;
  #pausedBy: Set<unknown> | undefined;
  /** Replaced, never changed, so that it can be walked while subscribers come and go. */
  #subscribers: readonly Subscriber<SessionEvent>[] = [];
  /** An array that has been used keeps its room, so an empty one is let go of. */
  #queue: SessionEvent[] | undefined;
  #queued = 0;
  #delivering = false;
  #closed: ClosedEvent | undefined;

  constructor(limit: number, valve?: Valve, replies?: Replies) {
    this.#replies = replies;
    this.#valve = valve;
    this.#limit = limit;
  }

  /** Returns `false` for a message that has no room to wait in. */
  post(event: SessionEvent): boolean {
    const isHeard = this.#subscribers.length > 0;
    const isFull = !this.#isTaking && this.#queued + costOf(event) > this.#limit;
    if (event.type === 'closed') {
      this.#closed = event;
    } else if (event.type === 'message' ? !isFull || this.#valve : !isFull && isHeard) {
      this.#queued += costOf(event);
      (this.#queue ??= []).push(event);
      if (isFull) this.#valve?.shut(this);
    } else if (event.type === 'message') {
      return false;
    }
    this.#deliver();
    return true;
  }

  pause(reader: unknown): void {
    (this.#pausedBy ??= new Set()).add(reader);
  }

  resume(reader: unknown): void {
    this.#pausedBy?.delete(reader);
    this.#deliverBacklog();
  }

  subscribe(subscriber: Subscriber<SessionEvent>): void {
    this.#subscribers = this.#subscribers.concat(subscriber);
    subscriber.add(this.#unsubscribe.bind(this, subscriber));
    this.#deliverBacklog();
  }

  #unsubscribe(subscriber: Subscriber<SessionEvent>): void {
    this.#subscribers = this.#subscribers.filter((other) => other !== subscriber);
  }

  get #isTaking(): boolean {
    return this.#subscribers.length > 0 && !this.#pausedBy?.size;
  }

  /** The records that brought it are long handled, so the replies to it are counted here. */
  #deliverBacklog(): void {
    if (this.#replies) this.#replies.during(() => this.#deliver());
    else this.#deliver();
  }

  #deliver(): void {
    if (this.#delivering) return;
    this.#delivering = true;
    while (this.#isTaking) {
      const event = this.#queue?.shift() ?? this.#closed;
      if (event === undefined) break;
      if (event.type !== 'closed') this.#queued -= costOf(event);
      for (const subscriber of this.#subscribers) {
        subscriber.next(event);
        if (event.type === 'closed') subscriber.complete();
      }
    }
    this.#delivering = false;
    if (this.#queued === 0) this.#queue = undefined;
    if (this.#queued <= this.#limit / 2) this.#valve?.open(this);
  }
}
