import { catchError, defer, EMPTY, mergeMap, type ObservableInput, type OperatorFunction } from 'rxjs';
import { invalidOption } from '../../lib/base/check.js';
import type { Session } from '../types/session.js';

/**
 * `mergeMap` for a server, in which an error in your own code ends only one session.
 *
 * If `handler` throws or its stream errors, as on a message that does not parse, that session is aborted and
 * `onError` is called. Under a plain `mergeMap` the same error would end the whole server.
 *
 * It emits what the handlers emit, and completes once its source and every handler have completed. It errors
 * only with its source, or with what `onError` throws.
 *
 * @example
 * udpListen({ port: 5684 }).pipe(
 *   dtlsServer({ psk: keys }),
 *   perSession(
 *     (session) => session.pipe(messages('utf8'), map((text) => JSON.parse(text))),
 *     (error, { peer }) => console.warn(peer.name, error),
 *   ),
 * );
 */
export function perSession<T>(
  handler: (session: Session) => ObservableInput<T>,
  onError: (error: unknown, session: Session) => void,
): OperatorFunction<Session, T> {
  for (const [name, value] of Object.entries<unknown>({ handler, onError })) {
    if (typeof value !== 'function') throw invalidOption(name, 'must be a function');
  }
  return mergeMap((session) =>
    defer(() => handler(session)).pipe(
      catchError((error: unknown) => {
        // If the session stayed open, it would go on answering heartbeats while nobody reads its messages.
        session.abort(error);
        onError(error, session);
        return EMPTY;
      }),
    ),
  );
}
