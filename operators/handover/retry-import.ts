import {
  catchError,
  EMPTY,
  merge,
  type MonoTypeOperatorFunction,
  Observable,
  retry,
  Subject,
  throwError,
  timer,
} from 'rxjs';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import type { Runtime } from '../endpoint/runtime.js';

const FIRST_DELAY = 100;
/** Devices go unanswered until their sessions are imported, so the wait stays short. */
const MAX_DELAY = 1000;

/**
 * Subscribes again after each error. Once `lifetime` is over or `leaving` has emitted, the attempt that is under way
 * or due is the last. Each new kind of error is a `store_fault`, and so is giving up. It never errors.
 */
export function retryImport<T>(
  runtime: Runtime,
  lifetime: number,
  leaving: Observable<unknown>,
): MonoTypeOperatorFunction<T> {
  const { scheduler } = runtime;
  return (attempt) =>
    new Observable<T>((subscriber) => {
      const deadline = new Subject<void>();
      let isLast = false;
      let reported: string | undefined;

      function delay(cause: unknown, failures: number): Observable<unknown> {
        if (isLast) return throwError(() => cause);
        const wait = merge(
          deadline,
          timer(Math.min(FIRST_DELAY * 2 ** (failures - 1), MAX_DELAY), scheduler),
        );
        const error = asDtlsError(cause, 'store_failed');
        if (error.message !== reported) runtime.storeFault(error);
        reported = error.message;
        return wait;
      }

      function giveUp(cause: unknown): Observable<never> {
        const { message } = asDtlsError(cause);
        runtime.storeFault(
          new DtlsError('store_failed', `The import has been given up. ${message}`, { cause }),
        );
        return EMPTY;
      }

      subscriber.add(
        merge(leaving, timer(lifetime, scheduler)).subscribe(() => {
          isLast = true;
          deadline.next();
        }),
      );
      return attempt.pipe(retry({ delay }), catchError(giveUp)).subscribe(subscriber);
    });
}
