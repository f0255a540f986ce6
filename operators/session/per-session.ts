import { catchError, defer, EMPTY, mergeMap, type ObservableInput, type OperatorFunction } from 'rxjs';
import { invalidOption } from '../../lib/base/check.js';
import type { Session } from '../types/session.js';

/**
 * `mergeMap` for a server, in which your own code cannot be made to end it. If `handler` throws or its stream
 * errors, as on a message that does not parse or a reply to a peer that has left, that one session is aborted and
 * `onError` is told. Emits what the handlers emit, and completes once its source and they all have. It errors only
 * with its source, and with what `onError` throws.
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
        // Left open, it would go on answering heartbeats while nobody reads its messages.
        session.abort(error);
        onError(error, session);
        return EMPTY;
      }),
    ),
  );
}
