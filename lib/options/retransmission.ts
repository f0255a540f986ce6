import { checkInteger, checkNumber, MAX_DELAY } from '../base/check.js';
import type { Filled } from './filled.js';

const MAX_LIMIT = 1000;
/** As in CoAP (RFC 7252 §4.8). */
const DEFAULT_JITTER = 0.5;

/**
 * When an unanswered handshake flight or heartbeat is sent again (RFC 6347 §4.2.4.1). The wait doubles each
 * time. With the defaults, the repeats come at 1, 3, 7, 15 and 31 s, and the sender gives up at 63 s. After a
 * flight has had to be repeated, the next flight starts with the longer wait.
 */
export interface Retransmission {
  /** The first wait, in milliseconds. Default: 1,000. */
  readonly initial?: number | undefined;
  /** The longest wait, which must be at least `initial`. Default: 60,000, or `initial` if that is more. */
  readonly max?: number | undefined;
  /** How many times to send again before giving up, from 0 to 1,000. Default: 5. */
  readonly limit?: number | undefined;
  /**
   * Delays each retransmission of a flight by a random share of its wait. Without that, devices that start
   * together, as after a power cut, would all repeat their flights together and overrun the gateway each
   * time.
   *
   * The value is the largest share, from 0 to 1, and `true` means 0.5. The time to give up does not change,
   * and heartbeats have no jitter. Default: `true` on UDP and WebSocket. It is `false` on the simulated link
   * and on your own links, so that a marble test can name its times.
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

/**
 * Fits as many of the schedule's waits as it can before `deadline`, and ends the last wait there. The last wait after a
 * retransmission is at least half of `initial`.
 */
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
