import { asyncScheduler, type SchedulerAction, type SchedulerLike, type Subscription } from 'rxjs';

/** A real timer may fire a little before its time, which is no lag of the clock. */
const TIMER_SLACK = 50;
/** A clock within this distance of the date is taken for real time. Virtual time starts at 0, and is never so near. */
const NEAR = 60_000;

/**
 * The scheduler to measure intervals with: the same timers, and a `now` that does not follow the wall clock when
 * that is set. Dates are to be read from the given scheduler itself.
 */
export function steady(scheduler: SchedulerLike = asyncScheduler): SchedulerLike {
  return scheduler instanceof SteadyScheduler ? scheduler : new SteadyScheduler(scheduler);
}

class SteadyScheduler implements SchedulerLike {
  readonly #base: SchedulerLike;
  /** How far the source has been found to lag: it has stepped back, or stood still while timers ran. */
  #lag = 0;
  #latest = 0;

  constructor(base: SchedulerLike) {
    this.#base = base;
  }

  now(): number {
    const now = this.#source() + this.#lag;
    if (this.#latest - now > TIMER_SLACK) this.#lag += this.#latest - now;
    this.#reach(now);
    return this.#latest;
  }

  /** A timer that fires proves that its time has come, also under fake timers that leave `performance` alone. */
  schedule<T>(work: (this: SchedulerAction<T>, state: T) => void, delay = 0, state?: T): Subscription {
    const reach = this.#reach.bind(this, this.now() + delay);
    return this.#base.schedule(
      function (this: SchedulerAction<T>, current?: T) {
        reach();
        work.call(this, current as T);
      },
      delay,
      state,
    );
  }

  #reach(time: number): void {
    this.#latest = Math.max(this.#latest, time);
  }

  /**
   * RxJS's own schedulers read the wall clock, except inside `TestScheduler.run`, where their time is virtual. Whole
   * milliseconds since the start of the process are small integers, which take no memory of their own.
   */
  #source(): number {
    const time = this.#base.now();
    const isWallClock = this.#base.now === asyncScheduler.now && Math.abs(time - Date.now()) < NEAR;
    return isWallClock ? Math.floor(performance.now()) : time;
  }
}
