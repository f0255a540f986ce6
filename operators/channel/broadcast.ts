import { of, Subject, type Subscriber } from 'rxjs';
import type { ChannelDroppedEvent, ChannelEvent } from './types.js';

/**
 * Hands a channel's events to its subscribers, all in the same order even if one of them causes the next event. While
 * there is no subscriber it counts the messages that are lost, and tells the next one.
 */
export class Broadcast {
  readonly #events = new Subject<ChannelEvent>();
  readonly #pending: ChannelEvent[] = [];
  readonly #untold = new Map<ChannelDroppedEvent['reason'], number>();
  #isEmitting = false;
  #closed: ChannelEvent | undefined;

  subscribe(subscriber: Subscriber<ChannelEvent>): void {
    const untold = [...this.#untold];
    this.#untold.clear();
    for (const [reason, count] of untold) subscriber.next({ type: 'dropped', reason, count });
    if (this.#closed) of(this.#closed).subscribe(subscriber);
    else this.#events.subscribe(subscriber);
  }

  emit(event: ChannelEvent): void {
    this.#pending.push(event);
    if (this.#isEmitting) return;
    this.#isEmitting = true;
    for (let next; (next = this.#pending.shift());) this.#handOut(next);
    this.#isEmitting = false;
  }

  #handOut(event: ChannelEvent): void {
    if (event.type === 'closed') {
      this.#closed = event;
      of(event).subscribe(this.#events);
    } else if (this.#events.observed) this.#events.next(event);
    else if (event.type === 'dropped') this.#count(event.reason, event.count);
    else if (event.type === 'message') this.#count('unread', 1);
  }

  #count(reason: ChannelDroppedEvent['reason'], count: number): void {
    this.#untold.set(reason, count + (this.#untold.get(reason) ?? 0));
  }
}
