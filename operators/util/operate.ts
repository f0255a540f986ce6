import { filter, from, Observable, type OperatorFunction, type Subscriber, takeWhile } from 'rxjs';

/** What an operator does with its input. Error and completion pass through unless they are handled. */
export interface Handlers<In> {
  next(value: In): void;
  error?(error: unknown): void;
  complete?(): void;
}

/**
 * Subscribes for as long as `subscriber` lasts, also to a source that emits while it is being subscribed to. Whatever
 * `next` throws becomes the subscriber's error. `from` takes an Observable of any copy of RxJS.
 */
export function listen<In>(
  source: Observable<In>,
  subscriber: Subscriber<never>,
  handlers: Handlers<In>,
): void {
  if (subscriber.closed) return;
  if (!handlers.error && !handlers.complete) {
    // Every session has such listeners, so this path saves memory by adding only one subscriber.
    from(source)
      .pipe(filter((value): value is never => (handlers.next(value), false)))
      .subscribe(subscriber);
    return;
  }
  function handle(value: In): boolean {
    try {
      handlers.next(value);
    } catch (error) {
      subscriber.error(error);
    }
    return !subscriber.closed;
  }
  const error = (cause: unknown): void => (handlers.error ? handlers.error(cause) : subscriber.error(cause));
  const complete = (): void => (handlers.complete ? handlers.complete() : subscriber.complete());
  subscriber.add(from(source).pipe(takeWhile(handle)).subscribe({ error, complete }));
}

/** Makes an operator from the handlers that `setup` gives for each subscription. */
export function operate<In, Out>(
  setup: (subscriber: Subscriber<Out>) => Handlers<In>,
): OperatorFunction<In, Out> {
  return (source) => new Observable<Out>((subscriber) => listen(source, subscriber, setup(subscriber)));
}
