import { isObservable, Observable, type OperatorFunction } from 'rxjs';
import { isBytes } from '../../lib/base/bytes.js';
import { checkKeys, checkType, invalidOption } from '../../lib/base/check.js';
import { DtlsError } from '../../lib/base/errors.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import type { ClosedEvent } from '../../lib/session/events.js';
import { listen } from '../util/operate.js';
import { pull } from '../util/pull.js';
import { closedError } from './listeners.js';
import { SessionHandle } from './session-handle.js';
import type { Session } from '../types/session.js';

/** A message, or for SCTP a message and how it is to travel. */
export type Outgoing = Uint8Array | string | (SendOptions & { readonly data: Uint8Array | string });

export interface SendToOptions {
  /**
   * Errors with `session_closed` if the session closes before the source has ended, so that completion means that
   * all of it was sent. A peer can cause this error, so a server has to catch it. Default: `false`.
   */
  readonly errorOnClose?: boolean | undefined;
}

/** What `sendTo` needs of a session, and finds on a channel too. */
type SendTarget = Pick<Session, 'isOpen' | 'send' | 'whenClosed' | 'writable'>;

type Source = AsyncIterable<Outgoing> | Iterable<Outgoing>;

/**
 * Sends each value as one message, and emits nothing. Completes when its source does or the session
 * closes; it does not close the session. Errors with its source, with `message_too_large` above 16,384
 * bytes, and with `session_closed` if a value is ready, or an iterable given, for a session that you have closed
 * yourself.
 *
 * Without `errorOnClose` a peer can cause no error here, so it cannot end a server's `mergeMap`. A message above a
 * lower limit that the peer asked for closes that one session, with `message_too_large` as the cause. So does an SCTP
 * stream that it did not grant, with `stream_unavailable`, and a source that outruns a reliable link, with
 * `send_queue_full`. An iterable cannot outrun it: it is pulled at the link's pace.
 *
 * @example
 * merge(session, readings.pipe(map(encode), sendTo(session)));
 * sendTo(session, createReadStream('firmware.bin'), { errorOnClose: true });
 */
export function sendTo(session: SendTarget): OperatorFunction<Outgoing, never>;
/** Pulls the messages of an iterable at the link's pace, and sends them. */
export function sendTo(
  session: SendTarget,
  source: AsyncIterable<Outgoing> | Iterable<Outgoing>,
): Observable<never>;
/** The operator, with options. */
export function sendTo(
  session: SendTarget,
  options: SendToOptions | undefined,
): OperatorFunction<Outgoing, never>;
/** Sends the messages of an iterable, with options. */
export function sendTo(
  session: SendTarget,
  source: Source,
  options: SendToOptions | undefined,
): Observable<never>;
export function sendTo(
  session: SendTarget,
  second?: Source | SendToOptions,
  third?: SendToOptions,
): OperatorFunction<Outgoing, never> | Observable<never> {
  if (typeof second === 'string' || isBytes(second)) {
    throw invalidOption('source', 'must hold messages, not be one');
  }
  if (isObservable(second)) throw invalidOption('source', 'must be iterable. Pipe an Observable into sendTo');
  if (!isIterable(second)) return feed(session, readOptions(second ?? third));
  return pull(second, session.writable).pipe(feed(session, readOptions(third), true));
}

function isIterable(value: unknown): value is Source {
  return Symbol.asyncIterator in Object(value) || Symbol.iterator in Object(value);
}

function readOptions(options: SendToOptions = {}): SendToOptions {
  checkKeys('', options, ['errorOnClose']);
  checkType('errorOnClose', options.errorOnClose, 'boolean');
  return options;
}

function feed(
  session: SendTarget,
  { errorOnClose }: SendToOptions,
  isPulled = false,
): OperatorFunction<Outgoing, never> {
  return (source) =>
    new Observable((subscriber) => {
      const wasOpen = session.isOpen;
      const onClosed = (event: ClosedEvent): void => {
        if (errorOnClose) subscriber.error(cutShort(event));
        // A value for a session that the user had closed already is the user's mistake.
        else if (wasOpen || event.reason !== 'local') subscriber.complete();
      };
      subscriber.add(session.whenClosed.subscribe(onClosed));
      listen(source, subscriber, { next: (value) => send(session, value) });
      if (wasOpen) return;
      if (isPulled) subscriber.error(closedError({ reason: 'local' }));
      else subscriber.complete();
    });
}

function cutShort({ reason, error }: ClosedEvent): DtlsError {
  const message = `The session closed before all was sent (reason: ${reason}).`;
  return new DtlsError(
    'session_closed',
    error ? `${message} ${error.message}` : message,
    error && { cause: error },
  );
}

function send(session: SendTarget, value: Outgoing): void {
  if (typeof value === 'string' || isBytes(value) || !('data' in Object(value))) {
    return sendMessage(session, value as string);
  }
  const { data, ...options } = value;
  sendMessage(session, data, options);
}

function sendMessage(session: SendTarget, data: Uint8Array | string, options?: SendOptions): void {
  if (session instanceof SessionHandle) SessionHandle.sendOrEnd(session, data, options);
  else session.send(data, options);
}
