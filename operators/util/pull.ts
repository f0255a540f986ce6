import { defaultIfEmpty, map, Observable, take } from 'rxjs';

/**
 * Emits the items of `source`. Before it asks for one, and again before it emits it, it waits for `ready` to emit
 * or complete. Unsubscribing returns the iterator, as leaving a `for await` does.
 */
export function pull<T>(source: AsyncIterable<T> | Iterable<T>, ready: Observable<unknown>): Observable<T> {
  return new Observable((subscriber) => {
    const items = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();

    const whenReady = (action?: () => void): Promise<void> =>
      new Promise((next, error) => {
        const wait = ready
          .pipe(
            defaultIfEmpty(undefined),
            map(() => action?.()),
            take(1),
          )
          .subscribe({ next, error });
        subscriber.add(wait);
      });

    async function run(): Promise<void> {
      for (;;) {
        await whenReady();
        if (subscriber.closed) return;
        const item = await items.next();
        if (item.done) return;
        // The item is emitted in the same turn as `ready`, or several sources that wait would all count on the same
        // room.
        await whenReady(() => subscriber.next(item.value));
      }
    }

    run().then(
      () => subscriber.complete(),
      (error: unknown) => subscriber.error(error),
    );
    // Nobody is left to hear of a failure to clean up.
    return () => void Promise.resolve(items.return?.()).catch(() => undefined);
  });
}
