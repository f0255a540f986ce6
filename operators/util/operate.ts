import { from, Observable, type OperatorFunction, type Subscriber, takeWhile } from 'rxjs';

/** What an operator does with its input. Error and completion pass through unless they are handled. */
export interface Handlers<In> {
  next(value: In): void;
  error?(error: unknown): void;
  complete?(): void;
}

/** Subscribes for as long as `subscriber` lasts. Whatever `next` throws becomes its error. */
export function listen<In>(
  source: Observable<In>,
  subscriber: Subscriber<never>,
  handlers: Handlers<In>,
): void {
  function handle(value: In): boolean {
    try {
      handlers.next(value);
    } catch (error) {
      subscriber.error(error);
    }
    return !subscriber.closed;
  }
  if (subscriber.closed) return;
  // `from` takes an Observable of any copy of RxJS. `takeWhile` stops one that emits while it is subscribed to.
  subscriber.add(
    from(source)
      .pipe(takeWhile(handle))
      .subscribe({
        error: (error) => (handlers.error ? handlers.error(error) : subscriber.error(error)),
        complete: () => (handlers.complete ? handlers.complete() : subscriber.complete()),
      }),
  );
}

/** Makes an operator from the handlers that `setup` gives for each subscription. */
export function operate<In, Out>(
  setup: (subscriber: Subscriber<Out>) => Handlers<In>,
): OperatorFunction<In, Out> {
  return (source) => new Observable<Out>((subscriber) => listen(source, subscriber, setup(subscriber)));
}
