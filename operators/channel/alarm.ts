import { type SchedulerLike, type Subscription, timer } from 'rxjs';

/** One timer that can be set again and again. Once it is unsubscribed, setting it does nothing. */
export class Alarm {
  readonly #scheduler: SchedulerLike;
  readonly #action: () => void;
  #timer: Subscription | undefined;
  #due = Infinity;
  #isStopped = false;

  constructor(scheduler: SchedulerLike, action: () => void) {
    this.#scheduler = scheduler;
    this.#action = action;
  }

  get isSet(): boolean {
    return this.#due < Infinity;
  }

  /** Makes it ring after `delay`, unless it is set to ring sooner. */
  ringWithin(delay: number): void {
    const due = this.#scheduler.now() + delay;
    if (this.#isStopped || due >= this.#due) return;
    this.clear();
    this.#due = due;
    this.#timer = timer(delay, this.#scheduler).subscribe(() => {
      this.#due = Infinity;
      this.#action();
    });
  }

  clear(): void {
    this.#timer?.unsubscribe();
    this.#due = Infinity;
  }

  unsubscribe(): void {
    this.#isStopped = true;
    this.clear();
  }
}
