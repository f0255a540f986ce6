import { merge, type Subscriber, take, timer } from 'rxjs';
import type { ClosedEvent, SessionEvent } from '../../lib/session/events.js';
import type { Endpoint } from '../endpoint/endpoint.js';

/** Charged for each waiting message beside its bytes, so that empty ones are not free. */
const ENTRY_COST = 128;

const costOf = (event: SessionEvent): number =>
  (event.type === 'message' ? event.data.length : 0) + ENTRY_COST;

const NOBODY: readonly never[] = [];

/** The messages that have been handed out in the tick in which the first subscriber took those that waited. */
interface Handout {
  readonly messages: SessionEvent[];
  cost: number;
  /** Where in them each subscriber began, unless it has left. */
  readonly starts: Map<unknown, number>;
}

/**
 * Hands a session's events to its subscribers, all in the same order even if one of them causes the next event. Messages
 * wait while there is no subscriber; other events are news only once, and do not. While it is paused, all wait. On a
 * connection, a full mailbox stops the input and loses no message.
 */
export class Mailbox {
  readonly #endpoint: Endpoint;
  #pausedBy: Set<unknown> | undefined;
  /** Replaced, never changed, so that it can be walked while subscribers come and go. */
  #subscribers: readonly Subscriber<SessionEvent>[] = NOBODY;
  /** An array that has been used keeps its room, so an empty one is let go of. */
  #queue: SessionEvent[] | undefined;
  #queued = 0;
  #isDelivering = false;
  #handout: Handout | undefined;
  #closed: ClosedEvent | undefined;

  constructor(endpoint: Endpoint) {
    this.#endpoint = endpoint;
  }

  /** Returns `false` for a message that has no room to wait in. */
  post(event: SessionEvent): boolean {
    const { flow } = this.#endpoint;
    const isFull = !this.#isTaking && this.#queued + costOf(event) > this.#limit;
    if (event.type === 'closed') {
      this.#closed = event;
    } else if (event.type === 'message' ? !isFull || flow : !isFull && this.#subscribers.length > 0) {
      this.#queued += costOf(event);
      (this.#queue ??= []).push(event);
      if (isFull) flow?.pause('unread');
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
    if (this.#queue && this.#subscribers.length === 0 && !this.#pausedBy?.size) {
      this.#handout ??= this.#beginHandout();
    }
    this.#subscribers = [...this.#subscribers, subscriber];
    subscriber.add(() => {
      this.#subscribers = this.#subscribers.filter((other) => other !== subscriber);
      // One that has had all up to `closed` did not leave of its own accord.
      if (!this.#closed || this.#queue) this.#handout?.starts.delete(subscriber);
    });
    if (this.#handout) this.#catchUp(subscriber, this.#handout);
    this.#deliverBacklog();
  }

  get #limit(): number {
    return this.#endpoint.settings.limits.unreadBytes;
  }

  get #isTaking(): boolean {
    return this.#subscribers.length > 0 && !this.#pausedBy?.size;
  }

  /** The tick ends with the next microtask or, in virtual time, with the next timer. */
  #beginHandout(): Handout {
    merge(Promise.resolve(), timer(0, this.#endpoint.runtime.scheduler))
      .pipe(take(1))
      .subscribe(() => (this.#handout = undefined));
    return { messages: [], cost: 0, starts: new Map() };
  }

  /** Gives it what those who are still here have had. One that comes from inside an event goes on from that event. */
  #catchUp(subscriber: Subscriber<SessionEvent>, { messages, starts }: Handout): void {
    const isNested = this.#isDelivering;
    const start = Math.min(messages.length, ...(isNested || this.#pausedBy?.size ? NOBODY : starts.values()));
    starts.set(subscriber, start);
    this.#isDelivering = true;
    for (const message of messages.slice(start)) subscriber.next(message);
    this.#isDelivering = isNested;
  }

  /** The records that brought it are long handled, so the replies to it are counted here. */
  #deliverBacklog(): void {
    const { flow } = this.#endpoint;
    if (flow) flow.replying(() => this.#deliver());
    else this.#deliver();
  }

  #deliver(): void {
    if (this.#isDelivering) return;
    this.#isDelivering = true;
    while (this.#isTaking) {
      const event = this.#queue?.shift() ?? this.#closed;
      if (event === undefined) break;
      if (event.type === 'closed') this.#queue = undefined;
      else this.#queued -= costOf(event);
      if (event.type === 'message' && this.#handout) this.#note(event, this.#handout);
      for (const subscriber of this.#subscribers) {
        subscriber.next(event);
        if (event.type === 'closed') subscriber.complete();
      }
    }
    this.#isDelivering = false;
    if (this.#queued === 0) this.#queue = undefined;
    if (this.#queued <= this.#limit / 2) this.#endpoint.flow?.resume('unread');
  }

  /** A link that answers at once can go on for ever within one tick, so the handout is given up at some size. */
  #note(message: SessionEvent, handout: Handout): void {
    handout.messages.push(message);
    if ((handout.cost += costOf(message)) > MAX_HANDOUT + 2 * this.#limit) this.#handout = undefined;
  }
}

/** Beyond twice `limits.unreadBytes`. It is what may wait behind a connection that is paused. */
const MAX_HANDOUT = 4 * 1024 * 1024;
