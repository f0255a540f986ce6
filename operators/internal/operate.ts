import { Observable, type OperatorFunction, type Subscriber } from 'rxjs';

export interface Handlers<In> {
  next(value: In): void;
  error?(error: unknown): void;
  complete?(): void;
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
      // Tied to the subscriber before the source runs, so that a synchronous source can be stopped.
      const upstream = new Observable<In>((inner) => {
        subscriber.add(inner);
        source.subscribe(inner);
      });
      upstream.subscribe({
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
