import type { SchedulerLike, Subscription } from 'rxjs';
import { overslept } from './lateness.js';

/** Fires once `period` has passed since the last `touch`. A touch only moves the deadline, and sets no timer. */
export class IdleTimer {
  readonly #scheduler: SchedulerLike;
  readonly #onIdle: (isLate: boolean) => void;
  #timer: Subscription | undefined;
  #touched: number;
  /** Takes effect at the next `start`. */
  period: number;

  constructor(scheduler: SchedulerLike, period: number, onIdle: (isLate: boolean) => void) {
    this.#scheduler = scheduler;
    this.#onIdle = onIdle;
    this.#touched = scheduler.now();
    this.period = period;
  }

  get remaining(): number {
    const now = this.#scheduler.now();
    // A clock that is set back must not put off the deadline by as much.
    this.#touched = Math.min(this.#touched, now);
    return Math.max(0, this.#touched + this.period - now);
  }

  touch(at = this.#scheduler.now()): void {
    this.#touched = at;
  }

  start(): void {
    this.unsubscribe();
    if (this.period === Infinity) return;
    const delay = Math.ceil(this.remaining);
    const due = this.#scheduler.now() + delay;
    this.#timer = this.#scheduler.schedule(() => {
      this.unsubscribe();
      if (this.remaining > 0) this.start();
      else this.#onIdle(overslept(this.#scheduler, due));
    }, delay);
  }

  unsubscribe(): void {
    this.#timer?.unsubscribe();
    this.#timer = undefined;
  }
}
