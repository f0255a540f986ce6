import { filter, ignoreElements, Observable, type OperatorFunction, tap } from 'rxjs';
import type { ClosedEvent } from './events.js';
import type { Session } from './session.js';

/**
 * Sends each value as one message, and emits nothing. Completes when its source does or the session
 * closes; it does not close the session. Errors with its source and with `message_too_large`. On a
 * session that you have closed yourself, a value that is ready errors with `session_closed`. A peer cannot
 * cause that error, and so cannot end a server's `mergeMap` by leaving early.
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
          tap((data) => session.send(data)),
          ignoreElements(),
        )
        .subscribe(subscriber);
      if (!wasOpen) subscriber.complete();
    });
}
