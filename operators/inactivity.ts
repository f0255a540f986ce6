import { type OperatorFunction, type SchedulerLike } from 'rxjs';
import { steady } from '../clock/steady-scheduler.js';
import { checkPeriod } from '../lib/base/check.js';
import { DtlsError } from '../lib/base/errors.js';
import { operate } from './internal/plumbing/operate.js';
import { IdleTimer } from './internal/time/idle-timer.js';

export interface InactivityOptions {
  readonly timeout: number;
  readonly scheduler?: SchedulerLike | undefined;
  /** @internal Whether we are not reading the link, so that the peer's silence proves nothing. */
  readonly isDeaf?: (() => boolean) | undefined;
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
  return operate((subscriber) => {
    let isExtended = false;
    const timer = new IdleTimer(steady(options.scheduler), timeout, {
      onIdle(isLate) {
        if ((isLate && !isExtended) || options.isDeaf?.()) {
          isExtended = true;
          timer.touch();
          timer.start();
        } else {
          subscriber.error(new DtlsError('peer_inactive', `Nothing came from the peer for ${timeout} ms.`));
        }
      },
    });
    subscriber.add(timer);
    timer.start();
    return {
      next() {
        isExtended = false;
        timer.touch();
      },
    };
  });
}
