/** usrsctp's own timer thread ticks at this rate. */
const FAST_TICK = 10;

/** Enough for SCTP's heartbeats, which are all that an idle association has to do. */
const SLOW_TICK = 1000;

/** A SACK may be delayed for 200 ms after a packet (RFC 9260 §6.2). */
const AFTERMATH = 250;

/** An association, as far as the stack's timers concern it. */
export interface Timed {
  /** Whether the association waits for no answer, so that no retransmission can fall due. */
  isSettled(): boolean;
  /** Tells the association that the stack may have news for it. */
  wake(): void;
}

/** Drives the stack's timers: fast while an association is busy, slowly while all are idle, and not at all with none. */
export class Clock {
  readonly #handleTimers: (elapsed: number) => void;
  readonly #all = new Set<Timed>();
  readonly #busySince = new Map<Timed, number>();
  #time = Math.floor(performance.now());
  #timer: NodeJS.Timeout | undefined;
  #period: number | undefined;

  constructor(handleTimers: (elapsed: number) => void) {
    this.#handleTimers = handleTimers;
  }

  add(timed: Timed): void {
    this.#all.add(timed);
    this.touch(timed);
  }

  delete(timed: Timed): void {
    this.#all.delete(timed);
    this.#busySince.delete(timed);
    this.#pace();
  }

  /** Notes that an association has sent or received a packet. */
  touch(timed: Timed): void {
    if (!this.#all.has(timed)) return;
    this.#busySince.set(timed, this.#time);
    this.#pace();
  }

  /**
   * Call this before anything that may start a timer of the stack, which would otherwise be dated back to the last slow
   * tick. Between fast ticks the stack's time stands still, or a long burst of sending would time out on SACKs that
   * wait to be read.
   */
  catchUp(): void {
    if (this.#period !== FAST_TICK) this.#advance();
  }

  #advance(): void {
    const elapsed = Math.floor(performance.now()) - this.#time;
    if (elapsed === 0) return;
    this.#time += elapsed;
    // The stack compares times modulo 2^32.
    this.#handleTimers(Math.min(elapsed, 2 ** 30));
  }

  #tick(): void {
    this.#advance();
    for (const timed of [...this.#busySince.keys()]) timed.wake();
    for (const [timed, since] of this.#busySince) {
      if (this.#time - since > AFTERMATH && timed.isSettled()) this.#busySince.delete(timed);
    }
    this.#pace();
  }

  #pace(): void {
    const idlePeriod = this.#all.size > 0 ? SLOW_TICK : undefined;
    const period = this.#busySince.size > 0 ? FAST_TICK : idlePeriod;
    if (period === this.#period) return;
    this.#period = period;
    clearInterval(this.#timer);
    if (period !== undefined) this.#timer = setInterval(() => this.#tick(), period);
  }
}
