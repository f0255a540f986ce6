import { of, type SchedulerLike, Subject, type Subscriber, timer } from 'rxjs';
import type { ChannelDroppedEvent, ChannelEvent } from './types.js';

/**
 * Hands a channel's events to its subscribers, all in the same order even if a subscriber causes the next event. While
 * there is no subscriber, it counts the messages that are lost, and reports them to the next subscribers.
 */
export class Broadcast {
  readonly #scheduler: SchedulerLike;
  readonly #events = new Subject<ChannelEvent>();
  readonly #pending: ChannelEvent[] = [];
  readonly #untold = new Map<ChannelDroppedEvent['reason'], number>();
  #isEmitting = false;
  #closed: ChannelEvent | undefined;

  constructor(scheduler: SchedulerLike) {
    this.#scheduler = scheduler;
  }

  subscribe(subscriber: Subscriber<ChannelEvent>): void {
    if (this.#closed) return void of(...this.#takeUntold(), this.#closed).subscribe(subscriber);
    this.#events.subscribe(subscriber);
    if (this.#untold.size === 0) return;
    // The report waits for the end of the tick, since the first subscriber may be taking only messages.
    const tell = (): void => this.#takeUntold().forEach((event) => this.emit(event));
    subscriber.add(timer(0, this.#scheduler).subscribe(tell));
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

  #takeUntold(): ChannelEvent[] {
    const untold = [...this.#untold];
    this.#untold.clear();
    return untold.map(([reason, count]) => ({ type: 'dropped', reason, count }));
  }

  #count(reason: ChannelDroppedEvent['reason'], count: number): void {
    this.#untold.set(reason, count + (this.#untold.get(reason) ?? 0));
  }
}
