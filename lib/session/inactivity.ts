import { DtlsError } from '../base/errors.js';
import { type Fail, fail, NOTHING } from './effects.js';
import { isLate } from './retransmit-timer.js';

export interface InactivityState {
  /** When the peer will have been quiet for too long. */
  due: number;
  /** The peer has been given one more period, since the timer was late or we were not reading. */
  isExtended: boolean;
}

export const start = (timeout: number, now: number): InactivityState => ({
  due: now + timeout,
  isExtended: false,
});

export function onRecord(state: InactivityState, timeout: number, now: number): readonly never[] {
  state.due = now + timeout;
  state.isExtended = false;
  return NOTHING;
}

/** While we do not read the link, the peer's silence proves nothing. */
export function onDeadline(
  state: InactivityState,
  timeout: number,
  isReadPaused: boolean,
  now: number,
): readonly Fail[] {
  if (now < state.due) return NOTHING;
  const isExcused = isReadPaused || (isLate(state.due, now) && !state.isExtended);
  state.due = isExcused ? now + timeout : Infinity;
  state.isExtended = true;
  return isExcused
    ? NOTHING
    : [fail(new DtlsError('peer_inactive', `Nothing came from the peer for ${timeout} ms.`))];
}
