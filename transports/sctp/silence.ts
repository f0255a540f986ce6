/**
 * An idle association gets this much longer, since only SCTP's heartbeats probe it, and those are 30 s and an RTO apart
 * (RFC 9260 §8.3).
 */
const IDLE_ALLOWANCE = 300_000;

/** Tells a peer that is gone from a peer that is only not reading, whose stack still answers. */
export class Silence {
  readonly #timeout: number;
  #heardAt = performance.now();
  #waitingSince: number | undefined;

  constructor(timeout: number) {
    this.#timeout = timeout;
  }

  /** A packet has come. */
  break(): void {
    this.#heardAt = performance.now();
    this.#waitingSince = undefined;
  }

  /** Call this at each tick of a busy association. `isWaiting` says whether anything is unacknowledged. */
  isTooLong(isWaiting: boolean): boolean {
    const now = performance.now();
    this.#waitingSince = isWaiting ? (this.#waitingSince ?? now) : undefined;
    return now - (this.#waitingSince ?? this.#heardAt + IDLE_ALLOWANCE) > this.#timeout;
  }
}
