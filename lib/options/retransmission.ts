import { checkInteger, checkNumber, MAX_DELAY } from '../base/check.js';
import type { Filled } from './filled.js';

const MAX_LIMIT = 1000;
/** As in CoAP (RFC 7252 §4.8). */
const DEFAULT_JITTER = 0.5;

/** The timer of RFC 6347 §4.2.4.1, for flights and heartbeats alike. */
export interface Retransmission {
  /** The first wait. Default: 1 s. */
  readonly initial?: number | undefined;
  /** The longest wait. Default: 60 s. */
  readonly max?: number | undefined;
  /** Retransmissions before giving up. Default: 5. */
  readonly limit?: number | undefined;
  /**
   * Puts each retransmission of a flight off by a random share of its wait, up to this much (0 to 1; `true` is 0.5), so
   * that devices that started together do not repeat together. The time to give up stays the same. Default: `true` on
   * UDP and WebSocket, and `false` on any other link.
   */
  readonly jitter?: boolean | number | undefined;
}

export type Schedule = Filled<Omit<Retransmission, 'jitter'>>;

export function readRetransmission(given: Retransmission = {}): Schedule {
  const initial = checkNumber('retransmission.initial', given.initial ?? 1000, 1, MAX_DELAY);
  return {
    initial,
    max: checkNumber('retransmission.max', given.max ?? Math.max(initial, 60_000), initial, MAX_DELAY),
    limit: checkInteger('retransmission.limit', given.limit ?? 5, 0, MAX_LIMIT),
  };
}

/** The largest share of a wait by which a retransmission is put off, or `undefined` if the link decides. */
export function readJitter(jitter: Retransmission['jitter']): number | undefined {
  if (typeof jitter === 'boolean') return jitter ? DEFAULT_JITTER : 0;
  return jitter === undefined ? undefined : checkNumber('retransmission.jitter', jitter, 0, 1);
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
export function endingAt(
  { initial, max }: Schedule,
  deadline: number,
): Schedule & { readonly lastWait: number } {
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
