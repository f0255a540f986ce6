import { asyncScheduler, type SchedulerAction, type SchedulerLike, type Subscription } from 'rxjs';

/** Half of the datagrams that Node reads in one turn. */
const TIMERS_PER_TURN = 16;

interface Waiting {
  readonly action: Subscription;
  readonly run: () => void;
  next?: Waiting;
}

/**
 * `asyncScheduler`, but timers that fall due together run a few in each turn of the event loop, in their order.
 *
 * Node runs all that are due before it reads again, and then reads only 32 datagrams. After one stall, a server with
 * many sessions would spend its time repeating heartbeats whose answers wait unread, and never catch up.
 */
export class PacedScheduler implements SchedulerLike {
  #used = 0;
  #first: Waiting | undefined;
  #last: Waiting | undefined;

  readonly now = asyncScheduler.now;

  schedule<T>(work: (this: SchedulerAction<T>, state: T) => void, delay?: number, state?: T): Subscription {
    const admit = this.#admit;
    return asyncScheduler.schedule(
      function (this: SchedulerAction<T>, current?: T) {
        admit(this, () => work.call(this, current as T));
      },
      delay,
      state,
    );
  }

  readonly #admit = (action: Subscription, run: () => void): void => {
    if (this.#used === 0) this.#awaitTurn();
    if (this.#used < TIMERS_PER_TURN && !this.#first) {
      this.#used++;
      run();
    } else if (this.#last) {
      this.#last = this.#last.next = { action, run };
    } else {
      this.#last = this.#first = { action, run };
    }
  };

  /** A timer, and not `setImmediate`, so that virtual time has turns too. */
  #awaitTurn(): void {
    asyncScheduler.schedule(() => this.#takeTurn());
  }

  #takeTurn(): void {
    this.#used = 0;
    try {
      while (this.#first && this.#used < TIMERS_PER_TURN) {
        const { action, run, next } = this.#first;
        this.#first = next;
        if (!next) this.#last = undefined;
        if (action.closed) continue;
        this.#used++;
        run();
      }
    } finally {
      if (this.#used > 0) this.#awaitTurn();
    }
  }
}
