import { checkPeriod } from '../../lib/base/check.js';

/**
 * A closing link gives up after this long without progress. A slow reader's progress shows only now and then, so the
 * link waits as long as a session does by default before it finds a peer dead.
 */
const DEFAULT_LINGER = 63_000;

/** The linger when no data is at stake, which is enough for an alert and the transport's own shutdown. */
export const BRIEF_LINGER = 5_000;

/** 0 does not wait, and `Infinity` never gives up. */
export function readLinger(linger: number | undefined): number {
  return checkPeriod('linger', linger ?? DEFAULT_LINGER, 0);
}
