import {
  asyncScheduler,
  type MonoTypeOperatorFunction,
  type Observable,
  type OperatorFunction,
  type SchedulerLike,
  Subscription,
} from 'rxjs';
import { DtlsError } from '../lib/errors.js';
import { readRetransmission, type Retransmission } from '../lib/options/retransmission.js';
import { operate } from './internal/plumbing/operate.js';
import { overslept } from './internal/time/lateness.js';

export interface RetransmitOptions<T> extends Retransmission {
  readonly scheduler?: SchedulerLike | undefined;
  /**
   * Emits when the peer shows that it has missed this value. That ends the wait early, unless less than
   * half of it has passed: the two then crossed on their way, and answering would start a storm.
   */
  readonly missed?: ((value: T) => Observable<unknown>) | undefined;
  /** Makes the error for a value that was never answered. */
  readonly giveUp?: ((value: T) => unknown) | undefined;
}

/**
 * The timer of RFC 6347 §4.2.4. Emits each value at once, and again after a wait that doubles each time,
 * until the next value replaces it. `project` also gets the number of the retransmission, 0 at first. A
 * value that had to be repeated leaves its longer wait to the next (§4.2.4.1).
 *
 * Completes with its source. Errors with `timeout` when the wait after the last retransmission is over.
 * If that timer fires late, as in a tab that was suspended, the last retransmission is first made once more.
 *
 * ```text
 * flights       a---------------b----|
 * retransmit    a---a-------a---b----|
 * ```
 *
 * @example
 * flights$.pipe(retransmit({ initial: 500, limit: 8 }));
 */
export function retransmit<T>(options?: RetransmitOptions<T>): MonoTypeOperatorFunction<T>;
export function retransmit<T, R>(
  options: RetransmitOptions<T>,
  project: (value: T, attempt: number) => R,
): OperatorFunction<T, R>;
export function retransmit<T>(
  options: RetransmitOptions<T> = {},
  project: (value: T, attempt: number) => unknown = (value) => value,
): OperatorFunction<T, unknown> {
  const { initial, max, limit } = readRetransmission(options);
  const { scheduler = asyncScheduler, missed } = options;
  const giveUp =
    options.giveUp ?? (() => new DtlsError('timeout', `No answer after ${limit} retransmissions.`));

  return operate((subscriber) => {
    let waiting = Subscription.EMPTY;
    let wait = initial;
    let repeated = false;
    subscriber.add(() => waiting.unsubscribe());

    function transmit(value: T, attempt: number, isEncore = false): void {
      const sent = scheduler.now();
      const delay = attempt < limit ? wait : (options.lastWait ?? wait);
      const expire = (): void => {
        try {
          if (attempt < limit) {
            wait = Math.min(wait * 2, max);
            transmit(value, attempt + 1);
          } else if (!isEncore && overslept(scheduler, sent + delay)) transmit(value, attempt, true);
          else throw giveUp(value);
        } catch (error) {
          subscriber.error(error);
        }
      };
      // The timer is set first, since the answer to what is emitted may come synchronously.
      repeated = attempt > 0;
      waiting.unsubscribe();
      waiting = new Subscription();
      waiting.add(scheduler.schedule(expire, delay));
      waiting.add(
        missed?.(value).subscribe({
          next() {
            if (attempt < limit && scheduler.now() - sent >= wait / 2) expire();
          },
          error: (error) => subscriber.error(error),
        }),
      );
      subscriber.next(project(value, attempt));
    }

    return {
      next(value) {
        if (!repeated) wait = initial;
        transmit(value, 0);
      },
    };
  });
}
