import type { IncomingMessage } from 'node:http';
import { catchError, defer, first, identity, isObservable, map, type Observable, of, timeout } from 'rxjs';
import { CLOSINGS } from './closings.js';
import type { RefusedEvent } from './events.js';
import type { Settings } from './options.js';

export type Refusal = Omit<RefusedEvent, 'type' | 'address'>;

/** Emits once: a refusal, or `undefined` to admit. It never errors. */
export function askHook(
  request: IncomingMessage,
  { authorize = () => true, limits, scheduler }: Settings,
): Observable<Refusal | undefined> {
  return defer(() => {
    const answer = authorize(request);
    if (typeof answer === 'boolean') return of(answer);
    return isObservable(answer) ? answer : Promise.resolve(answer);
  }).pipe(
    first(),
    limits.authorizeTimeout === Infinity ? identity : timeout({ first: limits.authorizeTimeout, scheduler }),
    map((answer: unknown) => (answer === true ? undefined : CLOSINGS.unauthorized)),
    catchError((error: unknown) => of({ ...CLOSINGS.hook, error })),
  );
}
