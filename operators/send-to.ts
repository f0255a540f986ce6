import { noop, Observable, type OperatorFunction } from 'rxjs';
import { isBytes } from '../lib/base/bytes.js';
import { invalidOption } from '../lib/base/check.js';
import type { SendOptions } from '../lib/base/sctp.js';
import type { ClosedEvent } from './events.js';
import { type Handlers, listen } from './internal/plumbing/operate.js';
import { pull } from './internal/plumbing/pull.js';
import { closedError, SessionHandle } from './internal/session/session-handle.js';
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
  return (source) =>
    new Observable((subscriber) => {
      const wasOpen = session.isOpen;
      listen(session.whenClosed, subscriber, wasOpen ? ON_CLOSE : ON_PAST_CLOSE);
      listen(source, subscriber, new Feeder(session));
      if (wasOpen) return;
      if (isPulled) subscriber.error(closedError({ reason: 'local' }));
      else subscriber.complete();
    });
}

const ON_CLOSE: Handlers<ClosedEvent> = { next: (_, out) => out.complete(), complete: noop };

const ON_PAST_CLOSE: Handlers<ClosedEvent> = {
  next({ reason }, out) {
    if (reason !== 'local') out.complete();
  },
  complete: noop,
};

class Feeder implements Handlers<Outgoing> {
  readonly #session: Session;

  constructor(session: Session) {
    this.#session = session;
  }

  next(value: Outgoing): void {
    if (typeof value === 'string' || isBytes(value) || !('data' in Object(value))) {
      return this.#send(value as string);
    }
    const { data, ...options } = value;
    this.#send(data, options);
  }

  #send(data: Uint8Array | string, options?: SendOptions): void {
    if (this.#session instanceof SessionHandle) SessionHandle.sendOrEnd(this.#session, data, options);
    else this.#session.send(data, options);
  }
}
