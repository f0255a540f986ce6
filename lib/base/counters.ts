import type { DropReason } from './drop.js';
import type { ErrorCode } from './errors.js';

/** The values of {@link Counters} at one moment, as a plain object. */
export interface CountersSnapshot {
  /** Handshakes under way now. */
  handshakes: number;
  /** Sessions open now. */
  sessions: number;
  /** Handshakes that succeeded, resumptions included. */
  established: number;
  /** Sessions that were taken over from another server, or that woke from sleep. */
  imported: number;
  /** Flights that were sent again. A repeated heartbeat is not counted here: it is a `silent` event. */
  retransmissions: number;
  /** Handshakes that failed, by error code. */
  failures: Partial<Record<ErrorCode, number>>;
  /** Discarded input, by reason. What the operating system drops is not counted. */
  drops: Partial<Record<DropReason, number>>;
}

/** Running totals, from {@link createCounters}. Several clients and servers may share the same counters. */
export class Counters {
  readonly #values: CountersSnapshot = {
    handshakes: 0,
    sessions: 0,
    established: 0,
    imported: 0,
    retransmissions: 0,
    failures: {},
    drops: {},
  };

  /** @internal */
  get values(): CountersSnapshot {
    return this.#values;
  }

  /** Returns a copy of the current values. */
  snapshot(): CountersSnapshot {
    const values = this.#values;
    return { ...values, failures: { ...values.failures }, drops: { ...values.drops } };
  }
}

/**
 * Makes running totals of handshakes, sessions and drops, to pass as the `counters` option.
 *
 * @example
 * const counters = createCounters();
 * udpListen({ port }).pipe(dtlsServer({ psk, counters })).subscribe();
 * counters.snapshot().drops; // { forged: 3, stray: 12 }
 */
export function createCounters(): Counters {
  return new Counters();
}
