import { filter, ignoreElements, Observable, type OperatorFunction, tap } from 'rxjs';
import type { ClosedEvent } from './events.js';
import { SessionHandle } from './internal/session-handle.js';
import type { Session } from './session.js';

/**
 * Sends each value as one message, and emits nothing. Completes when its source does or the session
 * closes; it does not close the session. Errors with its source, with `message_too_large` above 16,384
 * bytes, and with `session_closed` if a value is ready for a session that you have closed yourself.
 *
 * A peer can cause no error here, so it cannot end a server's `mergeMap`. A message above a lower limit
 * that the peer asked for closes that one session, with `message_too_large` as the cause.
 *
 * @example
 * merge(session, readings.pipe(map(encode), sendTo(session)));
 */
export function sendTo(session: Session): OperatorFunction<Uint8Array | string, never> {
  return (source) =>
    new Observable((subscriber) => {
      const completeOn = (isCause: (event: ClosedEvent) => boolean): void => {
        subscriber.add(session.closed.pipe(filter(isCause)).subscribe(() => subscriber.complete()));
      };
      const wasOpen = session.isOpen;
      completeOn(({ reason }) => wasOpen || reason !== 'local');
      if (subscriber.closed) return;
      source
        .pipe(
          tap((data) =>
            session instanceof SessionHandle ? SessionHandle.sendOrEnd(session, data) : session.send(data),
          ),
          ignoreElements(),
        )
        .subscribe(subscriber);
      if (!wasOpen) subscriber.complete();
    });
}
