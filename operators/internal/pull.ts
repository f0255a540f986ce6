import { firstValueFrom, Observable } from 'rxjs';

/**
 * Emits the items of `source`, and asks for each only once `ready` has emitted or completed anew. Unsubscribing
 * returns the iterator, as leaving a `for await` does.
 */
export function pull<T>(source: AsyncIterable<T> | Iterable<T>, ready: Observable<unknown>): Observable<T> {
  return new Observable((subscriber) => {
    const items = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();

    async function run(): Promise<void> {
      for (;;) {
        await firstValueFrom(ready, { defaultValue: undefined });
        if (subscriber.closed) return;
        const item = await items.next();
        if (item.done) return;
        subscriber.next(item.value);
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
