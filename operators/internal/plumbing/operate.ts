import { Observable, type OperatorFunction, type Subscriber } from 'rxjs';
import { type Handlers, Joint } from './joint.js';

export type { Handlers };

/** Subscribes for as long as `out` lasts. The tie is made first, so that a synchronous source stops when `out` does. */
export function listen<In, Out>(
  source: Observable<In>,
  out: Subscriber<Out>,
  handlers: Handlers<In, Out>,
): void {
  const joint = Joint.between(handlers, out);
  if (!joint.closed) joint.add(source.subscribe(joint));
}

/** Makes an operator from handlers that `setup` gives for each subscription. */
export function operate<In, Out>(
  setup: (subscriber: Subscriber<Out>) => Handlers<In, Out>,
): OperatorFunction<In, Out> {
  return (source) => new Observable<Out>((subscriber) => listen(source, subscriber, setup(subscriber)));
}

/** An operator without state, for which a subscription costs nothing but its joint. */
export function stateless<In, Out>(next: Handlers<In, Out>['next']): OperatorFunction<In, Out> {
  const handlers = { next };
  return operate(() => handlers);
}

/** The handlers of a stage's second input, whose end is not the stage's. */
export function aside<In>(next: (value: In) => void): Handlers<In, unknown> {
  return { next, complete: ignore };
}

function ignore(): void {
  // The stage goes on.
}
