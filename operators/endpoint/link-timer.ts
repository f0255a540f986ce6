import { type SchedulerAction, type SchedulerLike, Subscription } from 'rxjs';
import { DeadlineQueue, type Timed } from '../../lib/session/deadline-queue.js';

/**
 * The most datagrams that deadlines may send in one turn of the event loop. Node runs all timers that are due before it
 * reads again, and then reads only 32 datagrams, or up to 256 on a tuned link. Each limit is half of that number.
 * Without a limit, a server with many sessions would never catch up after a stall: it would spend its time repeating
 * heartbeats whose answers wait unread.
 */
const SENDS_PER_TURN = { plain: 16, tuned: 128 };
const DEADLINES_PER_TURN = 1024;

/**
 * Waking the process costs more than sending a heartbeat. So the timer fires one millisecond late for each
 * `DEADLINES_PER_MILLISECOND` deadlines in the queue, and then finds several deadlines due at once.
 */
const DEADLINES_PER_MILLISECOND = 4000;
const MAX_SLACK = 25;

export interface TimerOwner<Peer> {
  /** How many datagrams the link has sent. */
  readonly sent: number;
  readonly link: { readonly tuned?: boolean | undefined };
  readonly loop: { later(work: () => void): void };
  run(work: () => void): void;
  onDeadline(peer: Peer): void;
}

/** Work that was given to `schedule`. */
class Action implements Timed {
  due: number | undefined;
  earlier: Timed | undefined;
  later: Timed | undefined;
  work: (() => void) | undefined;
}

/** The one timer of a link, over the deadlines of all its peers. It is also the scheduler of their handshakes. */
export class LinkTimer<Peer extends Timed> implements SchedulerLike {
  readonly #queue = new DeadlineQueue<Peer | Action>();
  readonly #scheduler: SchedulerLike;
  readonly #owner: TimerOwner<Peer>;
  #timer = Subscription.EMPTY;
  /** When the timer fires. It is `-Infinity` while due deadlines are run, since no timer may be set meanwhile. */
  #timerDue = Infinity;
  #isStopped = false;

  constructor(scheduler: SchedulerLike, owner: TimerOwner<Peer>) {
    this.#scheduler = scheduler;
    this.#owner = owner;
  }

  now(): number {
    return this.#scheduler.now();
  }

  /** Wakes the peer at `due` or before. Each of its stages then looks at its own deadline, and asks again. */
  wake(peer: Peer, due: number): void {
    if (due >= (peer.due ?? Infinity)) return;
    this.#queue.set(peer, due);
    this.#setTimer();
  }

  cancel(entry: Peer | Action): void {
    this.#queue.delete(entry);
    // The timer is cleared only after this pass, which often sets another deadline that can use the same timer. A new
    // timer costs more than a message does.
    if (this.#queue.size === 0) this.#owner.loop.later(() => this.#setTimer());
  }

  schedule<T>(work: (this: SchedulerAction<T>, state: T) => void, delay?: number, state?: T): Subscription {
    const action = new Action();
    const subscription: SchedulerAction<T> = Object.assign(new Subscription(() => this.cancel(action)), {
      schedule: (next?: T, wait = 0) => {
        action.work = () => work.call(subscription, next as T);
        if (!subscription.closed) this.#queue.set(action, this.now() + wait);
        this.#setTimer();
        return subscription;
      },
    });
    return subscription.schedule(state, delay);
  }

  stop(): void {
    this.#isStopped = true;
    this.#timer.unsubscribe();
  }

  /** A timer that is set earlier than it need be is left to fire, which costs less than moving it each time. */
  #setTimer(): void {
    const { due } = this.#queue;
    if (this.#isStopped || this.#timerDue === -Infinity || (due >= this.#timerDue && due !== Infinity)) {
      return;
    }
    this.#timer.unsubscribe();
    this.#timerDue = due;
    if (due === Infinity) return;
    const wait = due - this.now();
    const slack = Math.min(Math.floor(this.#queue.size / DEADLINES_PER_MILLISECOND), MAX_SLACK);
    this.#timer = this.#scheduler.schedule(() => this.#fire(), wait > 0 ? wait + slack : 0);
  }

  #fire(): void {
    this.#timerDue = -Infinity;
    try {
      this.#runDue();
    } finally {
      this.#timerDue = Infinity;
      this.#setTimer();
    }
  }

  #runDue(): void {
    const owner = this.#owner;
    const [now, sent] = [this.now(), owner.sent];
    const most = SENDS_PER_TURN[owner.link.tuned ? 'tuned' : 'plain'];
    for (let count = 0; count < DEADLINES_PER_TURN && owner.sent - sent < most; count++) {
      const entry = this.#queue.first;
      if (!entry || this.#queue.due > now) return;
      this.#queue.delete(entry);
      if (entry instanceof Action) owner.run(() => entry.work?.());
      else owner.onDeadline(entry);
    }
  }
}
