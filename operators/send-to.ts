import { ignoreElements, Observable, type OperatorFunction, tap } from 'rxjs';
import type { Session } from './session.js';

/**
 * Sends each value as one message, and emits nothing. Completes when its source does or the session
 * closes; it does not close the session. Errors with its source, with `message_too_large`, and with
 * `session_closed` if the source has a value ready when the session has closed already.
 *
 * @example
 * merge(session, readings.pipe(map(encode), sendTo(session)));
 */
export function sendTo(session: Session): OperatorFunction<Uint8Array | string, never> {
  return (source) =>
    new Observable((subscriber) => {
      const watchClose = (): void => subscriber.add(session.closed.subscribe(() => subscriber.complete()));
      const wasOpen = session.isOpen;
      if (wasOpen) watchClose();
      source
        .pipe(
          tap((data) => session.send(data)),
          ignoreElements(),
        )
        .subscribe(subscriber);
      if (!wasOpen) watchClose();
    });
}
