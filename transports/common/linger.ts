import { checkPeriod } from '../../lib/base/check.js';

/**
 * A closing link gives up after this long without progress. It sees a slow reader's progress only now and then,
 * so it is as patient as a session is by default before it finds a peer dead.
 */
const DEFAULT_LINGER = 63_000;

/** With no data at stake, it is enough for an alert and the transport's own farewell. */
export const BRIEF_LINGER = 5_000;

/** 0 does not wait, and `Infinity` never gives up. */
export function readLinger(linger: number | undefined): number {
  return checkPeriod('linger', linger ?? DEFAULT_LINGER, 0);
}
