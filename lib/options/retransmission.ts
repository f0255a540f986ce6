import { checkInteger, checkNumber, MAX_DELAY } from '../check.js';
import type { Filled } from './filled.js';

const MAX_LIMIT = 1000;

/** The timer of RFC 6347 §4.2.4.1, for flights and heartbeats alike. */
export interface Retransmission {
  /** The first wait. Default: 1 s. */
  readonly initial?: number | undefined;
  /** The longest wait. Default: 60 s. */
  readonly max?: number | undefined;
  /** Retransmissions before giving up. Default: 5. */
  readonly limit?: number | undefined;
  /** @internal In place of the wait after the last retransmission. */
  readonly lastWait?: number | undefined;
}

export type Schedule = Filled<Omit<Retransmission, 'lastWait'>>;

export function readRetransmission(given: Retransmission = {}): Schedule {
  const initial = checkNumber('retransmission.initial', given.initial ?? 1000, 1, MAX_DELAY);
  return {
    initial,
    max: checkNumber('retransmission.max', given.max ?? Math.max(initial, 60_000), initial, MAX_DELAY),
    limit: checkInteger('retransmission.limit', given.limit ?? 5, 0, MAX_LIMIT),
  };
}

/** How long the whole schedule takes, which is the default deadline on a link that loses nothing. */
export function totalWait({ initial, max, limit }: Schedule): number {
  const waits = Array.from({ length: limit + 1 }, (_, attempt) => Math.min(initial * 2 ** attempt, max));
  return Math.min(
    waits.reduce((sum, wait) => sum + wait),
    MAX_DELAY,
  );
}

/** The same waits, as many as fit, with the last one ending at `deadline`. None is under half of `initial`. */
export function endingAt({ initial, max }: Schedule, deadline: number): Retransmission {
  let limit = 0;
  let lastWait = deadline;
  for (
    let wait = initial;
    wait + initial / 2 <= lastWait && limit < MAX_LIMIT;
    wait = Math.min(2 * wait, max)
  ) {
    lastWait -= wait;
    limit++;
  }
  return { initial, max, limit, lastWait };
}
