import {
  type MonoTypeOperatorFunction,
  type Observable,
  type OperatorFunction,
  type SchedulerLike,
  Subscription,
} from 'rxjs';
import { defaultCrypto } from '#platform';
import { steady } from '../clock/steady-scheduler.js';
import type { CryptoProvider } from '../lib/crypto/provider.js';
import { DtlsError } from '../lib/base/errors.js';
import { readJitter, readRetransmission, type Retransmission } from '../lib/options/retransmission.js';
import { operate } from './internal/plumbing/operate.js';
import { overslept } from './internal/time/lateness.js';

export interface RetransmitOptions<T> extends Retransmission {
  readonly scheduler?: SchedulerLike | undefined;
  /** The source of the randomness for `jitter`, which is off here unless it is given. */
  readonly crypto?: Pick<CryptoProvider, 'randomBytes'> | undefined;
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
  const jitter = readJitter(options.jitter) ?? 0;
  const scheduler = steady(options.scheduler);
  const { missed, crypto = defaultCrypto } = options;
  const giveUp =
    options.giveUp ?? (() => new DtlsError('timeout', `No answer after ${limit} retransmissions.`));

  /** Half of the next wait is all of this one, until they reach `max`. */
  function drawPostponement(nextWait: number): number {
    const [high = 0, low = 0] = crypto.randomBytes(2);
    return Math.floor(((256 * high + low) / 2 ** 16) * jitter * (nextWait / 2));
  }

  return operate((subscriber) => {
    let waiting = Subscription.EMPTY;
    let wait = initial;
    let repeated = false;
    subscriber.add(() => waiting.unsubscribe());

    function guard(action: () => void): void {
      try {
        action();
      } catch (error) {
        subscriber.error(error);
      }
    }

    function setTimer(delay: number, action: () => void): void {
      waiting.add(scheduler.schedule(() => guard(action), delay));
    }

    /** A transmission that was `postponed` has as much less to wait, so that the schedule as a whole holds. */
    function transmit(value: T, attempt: number, postponed = 0, isEncore = false): void {
      const sent = scheduler.now();
      const delay = (attempt < limit ? wait : (options.lastWait ?? wait)) - postponed;
      const nextWait = Math.min(wait * 2, max);
      const repeat = (postponement: number): void => {
        wait = nextWait;
        transmit(value, attempt + 1, postponement);
      };
      const expire = (): void => {
        if (attempt < limit) {
          const postponement = jitter === 0 ? 0 : drawPostponement(nextWait);
          if (postponement === 0) repeat(0);
          else setTimer(postponement, () => repeat(postponement));
        } else if (!isEncore && overslept(scheduler, sent + delay)) transmit(value, attempt, 0, true);
        else throw giveUp(value);
      };
      // The timer is set first, since the answer to what is emitted may come synchronously.
      repeated = attempt > 0;
      waiting.unsubscribe();
      waiting = new Subscription();
      setTimer(delay, expire);
      waiting.add(
        missed?.(value).subscribe({
          next() {
            if (attempt < limit && scheduler.now() - sent >= wait / 2) guard(() => repeat(0));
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
