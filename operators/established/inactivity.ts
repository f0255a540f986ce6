import type { OperatorFunction, SchedulerLike } from 'rxjs';
import { checkPeriod } from '../../lib/base/check.js';
import { onDeadline, onRecord, start } from '../../lib/session/inactivity.js';
import { stepping } from '../util/stepping.js';

/** The options of {@link inactivity}. */
export interface InactivityOptions {
  /** How long the source may be quiet, in milliseconds. */
  readonly timeout: number;
  /** The source of time. Default: real time. */
  readonly scheduler?: SchedulerLike | undefined;
}

/**
 * Emits nothing, and errors with `peer_inactive` once its source has been quiet for `timeout`. Completes
 * with its source. It frees the sessions of peers that have no heartbeat. If its timer fires late, as in a tab
 * that was suspended, the peer gets one more `timeout`.
 *
 * @example
 * records.pipe(byContentType(applicationData(), inactivity({ timeout: 600_000 })), closing());
 */
export function inactivity(options: InactivityOptions): OperatorFunction<unknown, never> {
  const timeout = checkPeriod('timeout', options.timeout, 1);
  return stepping({
    start: (now) => start(timeout, now),
    onValue: (state, _, now) => onRecord(state, timeout, now),
    onDeadline: (state, now) => onDeadline(state, timeout, false, now),
    deadlineOf: ({ due }) => due,
    scheduler: options.scheduler,
  });
}
