import { checkInteger, checkNumber, MAX_DELAY } from '../check.js';

/** The timer of RFC 6347 §4.2.4.1, for flights and heartbeats alike. */
export interface Retransmission {
  /** The first wait. Default: 1 s. */
  readonly initial: number;
  /** The longest wait. Default: 60 s. */
  readonly max: number;
  /** Retransmissions before giving up. Default: 5. */
  readonly limit: number;
}

export function readRetransmission(given: Partial<Retransmission> = {}): Retransmission {
  const initial = checkNumber('retransmission.initial', given.initial ?? 1000, 1, MAX_DELAY);
  return {
    initial,
    max: checkNumber('retransmission.max', given.max ?? Math.max(initial, 60_000), initial, MAX_DELAY),
    limit: checkInteger('retransmission.limit', given.limit ?? 5, 0, 1000),
  };
}

/** How long the whole schedule takes, which is the default deadline on a link that loses nothing. */
export function totalWait({ initial, max, limit }: Retransmission): number {
  const waits = Array.from({ length: limit + 1 }, (_, attempt) => Math.min(initial * 2 ** attempt, max));
  return Math.min(
    waits.reduce((sum, wait) => sum + wait),
    MAX_DELAY,
  );
}
