import { catchError, defer, map, switchMap, defaultIfEmpty, from, Observable, of, take } from 'rxjs';
import type { Eventual, Subscribable, Task, Wait } from '../../lib/base/task.js';

export function hasMethod(value: unknown, name: string): boolean {
  return typeof value === 'object' && value !== null && typeof Reflect.get(value, name) === 'function';
}

export function isPlain<T>(value: Eventual<T>): value is T {
  return !hasMethod(value, 'then') && !hasMethod(value, 'subscribe');
}

/** Emits the one result, at once if it is there already. An empty Observable gives `undefined`. */
export function settle<T>(value: T | Promise<T>): Observable<T>;
export function settle<T>(value: Eventual<T>): Observable<T | undefined>;
export function settle<T>(value: Eventual<T>): Observable<T | undefined> {
  if (isPlain(value)) return of(value);
  if (hasMethod(value, 'then')) return from(value as PromiseLike<T>);
  const values = new Observable<T>((subscriber) => (value as Subscribable<T>).subscribe(subscriber));
  return values.pipe(take(1), defaultIfEmpty(undefined));
}

/** Like `settle`, for a promise that may reject before anyone has subscribed. Subscribers still get the error. */
export function prepared<T>(value: T | Promise<T>): Observable<T> {
  if (value instanceof Promise) value.catch(() => undefined);
  return settle(value);
}

/**
 * Runs a task and emits its result. The task stays synchronous for as long as each value that it waits for is plain.
 */
export function perform<T>(start: () => Task<T>): Observable<T> {
  return defer(() => {
    const task = start();
    const follow = (result: IteratorResult<Wait, T>): Observable<T> =>
      result.done
        ? of(result.value)
        : settle(result.value.value).pipe(
            map((value) => () => task.next(value)),
            catchError((error) => of(() => task.throw(error))),
            switchMap((resume) => follow(resume())),
          );
    return follow(task.next());
  });
}
