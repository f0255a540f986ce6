import { filter, ignoreElements, Observable, type OperatorFunction, tap } from 'rxjs';
import { isBytes } from '../lib/bytes.js';
import { invalidOption } from '../lib/options/check.js';
import type { SendOptions } from '../lib/sctp.js';
import type { ClosedEvent } from './events.js';
import { pull } from './internal/pull.js';
import { closedError, SessionHandle } from './internal/session-handle.js';
import type { Session } from './session.js';

/** A message, or for SCTP a message and how it is to travel. */
export type Outgoing = Uint8Array | string | (SendOptions & { readonly data: Uint8Array | string });

/**
 * Sends each value as one message, and emits nothing. Completes when its source does or the session
 * closes; it does not close the session. Errors with its source, with `message_too_large` above 16,384
 * bytes, and with `session_closed` if a value is ready, or an iterable given, for a session that you have closed
 * yourself.
 *
 * A peer can cause no error here, so it cannot end a server's `mergeMap`. A message above a lower limit
 * that the peer asked for closes that one session, with `message_too_large` as the cause. So does an SCTP
 * stream that it did not grant, with `stream_unavailable`, and a source that outruns a reliable link, with
 * `send_queue_full`. An iterable cannot outrun it: it is pulled at the link's pace.
 *
 * @example
 * merge(session, readings.pipe(map(encode), sendTo(session)));
 * sendTo(session, createReadStream('firmware.bin'));
 */
export function sendTo(session: Session): OperatorFunction<Outgoing, never>;
export function sendTo(
  session: Session,
  source: AsyncIterable<Outgoing> | Iterable<Outgoing>,
): Observable<never>;
export function sendTo(
  session: Session,
  source?: AsyncIterable<Outgoing> | Iterable<Outgoing>,
): OperatorFunction<Outgoing, never> | Observable<never> {
  if (source === undefined) return feed(session);
  if (typeof source === 'string' || isBytes(source)) {
    throw invalidOption('source', 'must hold messages, not be one');
  }
  return pull(source, session.writable).pipe(feed(session, true));
}

function feed(session: Session, isPulled = false): OperatorFunction<Outgoing, never> {
  function send(data: Uint8Array | string, ...options: [SendOptions?]): void {
    if (session instanceof SessionHandle) SessionHandle.sendOrEnd(session, data, ...options);
    else session.send(data, ...options);
  }

  function unpack(value: Outgoing): void {
    if (typeof value === 'string' || isBytes(value) || !('data' in Object(value))) {
      return send(value as string);
    }
    const { data, ...options } = value;
    send(data, options);
  }

  return (source) =>
    new Observable((subscriber) => {
      const completeOn = (isCause: (event: ClosedEvent) => boolean): void => {
        subscriber.add(session.closed.pipe(filter(isCause)).subscribe(() => subscriber.complete()));
      };
      const wasOpen = session.isOpen;
      completeOn(({ reason }) => wasOpen || reason !== 'local');
      if (subscriber.closed) return;
      source.pipe(tap(unpack), ignoreElements()).subscribe(subscriber);
      if (wasOpen) return;
      if (isPulled) subscriber.error(closedError({ reason: 'local' }));
      else subscriber.complete();
    });
}
