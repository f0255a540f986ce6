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

/**
 * A value for {@link sendTo}: bytes, text to send as UTF-8, or on SCTP a message with its
 * {@link SendOptions}.
 */
export type Outgoing = Uint8Array | string | (SendOptions & { readonly data: Uint8Array | string });

/** The options of {@link sendTo}. */
export interface SendToOptions {
  /**
   * Makes `sendTo` error with `session_closed` if the session closes before the source has ended. Completion
   * then means that every value was handed to the link. The error's `cause` is the session's error, if it had
   * one. A peer can cause this error, so a server has to catch it. Default: `false`.
   */
  readonly errorOnClose?: boolean | undefined;
}

/** What `sendTo` needs of a session, and finds on a channel too. */
type SendTarget = Pick<Session, 'isOpen' | 'send' | 'whenClosed' | 'writable'>;

type Source = AsyncIterable<Outgoing> | Iterable<Outgoing>;

/**
 * Sends each value of its source as one message on a session or channel, and emits nothing. It completes when
 * the source completes or the session closes. It does not close the session.
 *
 * It errors with its source, with `message_too_large` for a DTLS message above 16,384 bytes, and with
 * `session_closed` if it is given a value or an iterable for a session that you had already closed yourself.
 * A peer can cause none of these errors, so a peer cannot end a server through `sendTo`.
 *
 * When it is the peer that rules a message out, that one session is closed instead. The error of its `closed`
 * event is:
 *
 * - `message_too_large` if the message is above the peer's record size limit;
 * - `stream_unavailable` if the peer did not grant the message's SCTP stream;
 * - `send_queue_full` if an Observable source outruns a peer on TCP or SCTP.
 *
 * @example
 * merge(session, readings.pipe(map(encode), sendTo(session)));
 * sendTo(session, createReadStream('firmware.bin'), { errorOnClose: true });
 */
export function sendTo(session: SendTarget): OperatorFunction<Outgoing, never>;
/**
 * Sends the messages of an iterable, such as a file's read stream. On TCP and SCTP the iterable is pulled at
 * the link's pace, so it cannot outrun the peer. UDP has no pace, so there it is sent as fast as it yields.
 */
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
        // If the user had closed the session beforehand, `sendTo` goes on, so that a value is reported as a mistake.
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
