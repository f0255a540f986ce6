import type { IncomingMessage } from 'node:http';
import { catchError, defer, first, identity, isObservable, map, type Observable, of, timeout } from 'rxjs';
import type { Address } from '../../lib/address.js';
import { type Closing, CLOSINGS } from './closings.js';
import type { Settings } from './options.js';

export interface Refusal extends Closing {
  /** What went wrong in `authorize`. The client is not told. */
  readonly error?: unknown;
}

export interface Refused extends Refusal {
  readonly type: 'refused';
  readonly client: Address;
}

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
