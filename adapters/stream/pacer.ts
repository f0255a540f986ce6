import { defer, type Observable, of, Subject, Subscription, take, timer } from 'rxjs';

/** In milliseconds. What the rate allows in this time leaves at once. */
const TICK = 10;

/** A receive buffer is charged far more than its bytes for a small datagram. */
const LEAST_COST = 512;

/**
 * A leaky bucket. It counts ticks and reads no clock, so time in which the process was busy earns no burst: a
 * reader on the same machine was probably held up too.
 */
export class Pacer {
  readonly #bytesPerTick: number;
  readonly #drained = new Subject<void>();
  #level = 0;
  #ticking = Subscription.EMPTY;
  #isOn: boolean;

  /** `rate` is in bytes a second. */
  constructor(rate: number) {
    this.#bytesPerTick = (rate * TICK) / 1000;
    this.#isOn = rate !== Infinity;
  }

  /** Emits when the next message may leave, and completes. After `stop` it does not wait. */
  get ready(): Observable<void> {
    return defer(() => (this.#level < this.#bytesPerTick ? of(undefined) : this.#drained.pipe(take(1))));
  }

  count(length: number): void {
    if (!this.#isOn) return;
    this.#level += Math.max(length, LEAST_COST);
    if (this.#ticking.closed) this.#ticking = timer(TICK, TICK).subscribe(() => this.#tick());
  }

  stop(): void {
    this.#isOn = false;
    this.#level = 0;
    this.#tick();
  }

  #tick(): void {
    this.#level = Math.max(0, this.#level - this.#bytesPerTick);
    if (this.#level === 0) this.#ticking.unsubscribe();
    if (this.#level < this.#bytesPerTick) this.#drained.next();
  }
}
