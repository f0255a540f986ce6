import { Observable, type Observer, type OperatorFunction, type Subscriber, type Subscription } from 'rxjs';

export interface Handlers<In> {
  next(value: In): void;
  error?(error: unknown): void;
  complete?(): void;
}

/** Ties the subscription to `owner` before it begins, so that a synchronous source stops when `owner` does. */
export function subscribeFor<T>(owner: Subscription, source: Observable<T>, observer: Observer<T>): void {
  new Observable<T>((inner) => {
    owner.add(inner);
    if (!inner.closed) source.subscribe(inner);
  }).subscribe(observer);
}

/**
 * Makes an operator from handlers that `setup` creates for each subscription. Error and completion pass
 * through unless handled, and whatever `next` throws becomes the stream's error.
 */
export function operate<In, Out>(
  setup: (subscriber: Subscriber<Out>) => Handlers<In>,
): OperatorFunction<In, Out> {
  return (source) =>
    new Observable<Out>((subscriber) => {
      const handlers = setup(subscriber);
      subscribeFor(subscriber, source, {
        next(value) {
          try {
            handlers.next(value);
          } catch (error) {
            subscriber.error(error);
          }
        },
        error: (error: unknown) => (handlers.error ? handlers.error(error) : subscriber.error(error)),
        complete: () => (handlers.complete ? handlers.complete() : subscriber.complete()),
      });
    });
}
