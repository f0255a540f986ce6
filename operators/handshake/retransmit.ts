import {
  type MonoTypeOperatorFunction,
  type Observable,
  type OperatorFunction,
  type SchedulerLike,
  Subscription,
} from 'rxjs';
import { defaultCrypto } from '#platform';
import { steady } from '../../clock/steady-scheduler.js';
import type { CryptoProvider } from '../../lib/crypto/provider.js';
import { DtlsError } from '../../lib/base/errors.js';
import { readJitter, readRetransmission, type Retransmission } from '../../lib/options/retransmission.js';
import { expire, hurry, type RetransmitTimer, startTimer } from '../../lib/session/retransmit-timer.js';
import { operate } from '../util/operate.js';

/** The options of {@link retransmit}. Unlike in a client or server, `jitter` is off here unless you set it. */
export interface RetransmitOptions<T> extends Retransmission {
  /** The source of time. Default: real time. */
  readonly scheduler?: SchedulerLike | undefined;
  /** The source of the randomness for `jitter`. Default: the platform's provider. */
  readonly crypto?: Pick<CryptoProvider, 'randomBytes'> | undefined;
  /**
   * Returns an Observable that emits when the peer shows that it has missed this value. The value is then repeated at
   * once, if at least half of the wait has passed. An earlier signal has probably crossed the value on its way, and
   * answering it would start a storm of retransmissions.
   */
  readonly missed?: ((value: T) => Observable<unknown>) | undefined;
  /** Makes the error for a value that was never answered. Default: a `DtlsError` with the code `timeout`. */
  readonly giveUp?: ((value: T) => unknown) | undefined;
}

/**
 * The retransmission timer of RFC 6347 §4.2.4. It emits each value at once, and again after a wait that doubles each
 * time, until the next value replaces it. If a value had to be repeated, the next value starts with that longer wait
 * (§4.2.4.1). `docs/reference/operators.md` has diagrams.
 *
 * Completes with its source. Errors with `timeout` when the wait after the last retransmission is over, which is after
 * 63 s by default. If that timer fires late, as in a tab that was suspended, the value is first sent once more.
 *
 * @example
 * flights$.pipe(retransmit({ initial: 500, limit: 8 }));
 */
export function retransmit<T>(options?: RetransmitOptions<T>): MonoTypeOperatorFunction<T>;
/** Emits `project(value, attempt)` in place of each value. `attempt` counts the retransmissions, and is 0 at first. */
export function retransmit<T, R>(
  options: RetransmitOptions<T>,
  project: (value: T, attempt: number) => R,
): OperatorFunction<T, R>;
export function retransmit<T>(
  options: RetransmitOptions<T> = {},
  project: (value: T, attempt: number) => unknown = (value) => value,
): OperatorFunction<T, unknown> {
  const { missed, crypto = defaultCrypto } = options;
  const schedule = {
    jitter: { share: readJitter(options.jitter) ?? 0, crypto },
    ...readRetransmission(options),
  };
  const scheduler = steady(options.scheduler);
  const giveUp =
    options.giveUp ?? (() => new DtlsError('timeout', `No answer after ${schedule.limit} retransmissions.`));

  return operate((subscriber) => {
    let latest: RetransmitTimer | undefined;
    let waiting = Subscription.EMPTY;
    subscriber.add(() => waiting.unsubscribe());

    const guarded = (action: () => void) => (): void => {
      try {
        action();
      } catch (error) {
        subscriber.error(error);
      }
    };

    /** Waits for the timer, or for the peer to miss the value. */
    function wait(value: T, timer: RetransmitTimer): void {
      const onTimer = guarded(() => {
        const outcome = expire(timer, schedule, scheduler.now());
        if (outcome === 'give_up') throw giveUp(value);
        if (outcome === 'wait') wait(value, timer);
        else transmit(value, timer);
      });
      const onMissed = guarded(() => {
        if (hurry(timer, schedule, scheduler.now())) transmit(value, timer);
      });
      waiting.unsubscribe();
      waiting = new Subscription();
      waiting.add(scheduler.schedule(onTimer, Math.max(0, timer.due - scheduler.now())));
      waiting.add(missed?.(value).subscribe({ next: onMissed, error: (error) => subscriber.error(error) }));
    }

    function transmit(value: T, timer: RetransmitTimer): void {
      // The timer is set first, since the answer to what is emitted may come synchronously.
      wait(value, timer);
      subscriber.next(project(value, timer.attempt));
    }

    return {
      next(value) {
        latest = startTimer(schedule, scheduler.now(), latest?.attempt ? latest.wait : schedule.initial);
        transmit(value, latest);
      },
    };
  });
}
