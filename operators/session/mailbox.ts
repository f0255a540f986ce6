import { merge, type Subscriber, take, timer } from 'rxjs';
import type { ClosedEvent, SessionEvent } from '../../lib/session/events.js';
import type { Endpoint } from '../endpoint/endpoint.js';

/** Each waiting message is charged this many bytes beside its length, so that empty messages are not free. */
const ENTRY_COST = 128;

const costOf = (event: SessionEvent): number =>
  (event.type === 'message' ? event.data.length : 0) + ENTRY_COST;

const isActive = ({ closed }: Reader): boolean => !closed;

const NOBODY: readonly never[] = [];

/** A subscriber, or a stand-in for a subscriber that takes only some of the events. */
export type Reader = Pick<Subscriber<SessionEvent>, 'closed' | 'next' | 'complete' | 'add'>;

/** The messages that have waited, kept for all subscribers that come in the same tick as the first. */
interface Replay {
  readonly messages: SessionEvent[];
  cost: number;
  isOpen: boolean;
  /** The index at which the next subscriber begins, which is where the last subscriber that left had stopped. */
  start: number;
  /** The index after the message that is being handed out. A subscriber that comes during that call begins here. */
  position: number;
  /** For each subscriber that has not had all the messages, the index of its next message. */
  readonly behind: Map<Reader, number>;
}

/**
 * A replay keeps up to this many bytes more than twice `limits.unreadBytes`. The extra room is for the data that may
 * wait behind a paused connection.
 */
const MAX_REPLAY = 4 * 1024 * 1024;

/**
 * Hands a session's events to its subscribers, all in the same order even if a subscriber causes the next event. While
 * there is no subscriber, messages and `closed` wait, and other events are discarded. While the mailbox is paused, all
 * events wait for its subscribers. On a connection, a full mailbox stops the input and loses no message.
 */
export class Mailbox {
  readonly #endpoint: Endpoint;
  #pausedBy: Set<unknown> | undefined;
  /**
   * The array is replaced and never changed, so that it can be walked while subscribers come and go. A subscriber that
   * has left stays in it until the next event or subscriber, since a finalizer to remove it would add a tenth to the
   * memory of a session.
   */
  #subscribers: readonly Reader[] = NOBODY;
  /** The events that wait. An array keeps its memory once it has been used, so an empty queue is let go of. */
  #queue: SessionEvent[] | undefined;
  #queued = 0;
  #isDelivering = false;
  /** Whether `closed` is being handed out. */
  #isEnding = false;
  #replay: Replay | undefined;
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
    } else if (event.type === 'message' ? !isFull || flow : !isFull && this.#hasSubscriber) {
      this.#queued += costOf(event);
      (this.#queue ??= []).push(event);
      if (isFull) flow?.pause('unread');
    } else if (event.type === 'message') {
      return false;
    }
    this.#deliver();
    return true;
  }

  pause(who: unknown): void {
    (this.#pausedBy ??= new Set()).add(who);
  }

  resume(who: unknown): void {
    this.#pausedBy?.delete(who);
    this.#deliverBacklog();
  }

  subscribe(subscriber: Reader): void {
    if (this.#queue && !this.#hasSubscriber) this.#replay ??= this.#openReplay();
    const replay = this.#replay;
    if (replay?.isOpen) replay.behind.set(subscriber, this.#isDelivering ? replay.position : replay.start);
    this.#subscribers = this.#subscribers.filter(isActive).concat(subscriber);
    if (replay) subscriber.add(this.#leave.bind(this, subscriber));
    this.#deliverBacklog();
  }

  #leave(subscriber: Reader): void {
    const replay = this.#replay;
    if (!replay) return;
    // A subscriber that `closed` completes has not left of its own accord, so it does not move `start`.
    if (!this.#isEnding) replay.start = replay.behind.get(subscriber) ?? replay.messages.length;
    replay.behind.delete(subscriber);
  }

  get #hasSubscriber(): boolean {
    return this.#subscribers.some(isActive);
  }

  get #limit(): number {
    return this.#endpoint.settings.limits.unreadBytes;
  }

  get #isTaking(): boolean {
    return this.#hasSubscriber && !this.#pausedBy?.size;
  }

  /** The tick ends with the next microtask or, in virtual time, with the next timer. */
  #openReplay(): Replay {
    const replay = { messages: [], cost: 0, isOpen: true, start: 0, position: 0, behind: new Map() };
    merge(Promise.resolve(), timer(0, this.#endpoint.runtime.scheduler))
      .pipe(take(1))
      .subscribe(() => {
        replay.isOpen = false;
        this.#deliver();
      });
    return replay;
  }

  /** Hands one message to a subscriber that is behind. Returns `false` if no subscriber is behind. */
  #catchUp(replay: Replay): boolean {
    for (const [subscriber, index] of replay.behind) {
      const message = replay.messages[index];
      if (!message) replay.behind.delete(subscriber);
      else {
        replay.behind.set(subscriber, (replay.position = index + 1));
        subscriber.next(message);
        return true;
      }
    }
    return false;
  }

  /**
   * Delivers events that have waited. Their records passed `flowControl` long ago, so what subscribers send in answer
   * is marked as replies here.
   */
  #deliverBacklog(): void {
    const { flow } = this.#endpoint;
    if (flow) flow.replying(() => this.#deliver());
    else this.#deliver();
  }

  #deliver(): void {
    if (this.#isDelivering) return;
    this.#isDelivering = true;
    while (this.#isTaking) {
      if (this.#replay && this.#catchUp(this.#replay)) continue;
      const event = this.#queue?.shift() ?? this.#closed;
      if (event === undefined) break;
      this.#handOut(event);
    }
    this.#isDelivering = false;
    if (this.#replay?.isOpen === false && this.#replay.behind.size === 0) this.#replay = undefined;
    if (this.#queued === 0) this.#queue = undefined;
    if (this.#queued <= this.#limit / 2) this.#endpoint.flow?.resume('unread');
  }

  #handOut(event: SessionEvent): void {
    const replay = this.#replay;
    if (event.type !== 'closed') this.#queued -= costOf(event);
    if (event.type === 'message' && replay?.isOpen) {
      replay.messages.push(event);
      // The replay is bounded, since a link that answers synchronously can deliver without end within one tick.
      replay.isOpen = (replay.cost += costOf(event)) <= MAX_REPLAY + 2 * this.#limit;
    }
    if (replay) replay.position = replay.messages.length;
    this.#isEnding = event.type === 'closed';
    for (const subscriber of this.#subscribers) {
      subscriber.next(event);
      if (event.type === 'closed') subscriber.complete();
    }
    this.#isEnding = false;
    if (!this.#subscribers.every(isActive)) this.#subscribers = this.#subscribers.filter(isActive);
  }
}
