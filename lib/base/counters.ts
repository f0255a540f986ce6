import type { DropReason } from './drop.js';
import type { ErrorCode } from './errors.js';

export interface CountersSnapshot {
  /** Handshakes under way now. */
  handshakes: number;
  /** Sessions open now. */
  sessions: number;
  /** Handshakes that succeeded. */
  established: number;
  /** Sessions that another server handed over. */
  imported: number;
  /** Flights sent again. */
  retransmissions: number;
  /** Handshakes that failed, by error code. */
  failures: Partial<Record<ErrorCode, number>>;
  drops: Partial<Record<DropReason, number>>;
}

/** Running totals. One may serve several clients and servers. */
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

  snapshot(): CountersSnapshot {
    const values = this.#values;
    return { ...values, failures: { ...values.failures }, drops: { ...values.drops } };
  }
}

/**
 * Makes a value for the `counters` option.
 *
 * @example
 * const counters = createCounters();
 * udpListen({ port }).pipe(dtlsServer({ psk, counters })).subscribe();
 * counters.snapshot().drops; // { forged: 3, stray: 12 }
 */
export function createCounters(): Counters {
  return new Counters();
}
