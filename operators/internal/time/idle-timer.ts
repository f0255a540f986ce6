import type { SchedulerLike, Subscription } from 'rxjs';
import { overslept } from './lateness.js';

export interface IdleListener {
  onIdle(isLate: boolean): void;
}

/** Fires once `period` has passed since the last `touch`. A touch only moves the deadline, and sets no timer. */
export class IdleTimer {
  readonly #scheduler: SchedulerLike;
  readonly #listener: IdleListener;
  #due = 0;
  #timer: Subscription | undefined;
  #touched: number;
  /** Takes effect at the next `start`. */
  period: number;

  constructor(scheduler: SchedulerLike, period: number, listener: IdleListener) {
    this.#scheduler = scheduler;
    this.#listener = listener;
    this.#touched = scheduler.now();
    this.period = period;
  }

  get remaining(): number {
    return Math.max(0, this.#touched + this.period - this.#scheduler.now());
  }

  touch(at = this.#scheduler.now()): void {
    this.#touched = at;
  }

  start(): void {
    this.unsubscribe();
    if (this.period === Infinity) return;
    const delay = Math.ceil(this.remaining);
    this.#due = this.#scheduler.now() + delay;
    this.#timer = this.#scheduler.schedule(IdleTimer.#expire, delay, this);
  }

  static readonly #expire = (timer: IdleTimer | undefined): void => {
    if (!timer) return;
    timer.unsubscribe();
    if (timer.remaining > 0) timer.start();
    else timer.#listener.onIdle(overslept(timer.#scheduler, timer.#due));
  };

  unsubscribe(): void {
    this.#timer?.unsubscribe();
    this.#timer = undefined;
  }
}
