/**
 * A session as a Node `Duplex`.
 *
 * @packageDocumentation
 */
import type { Duplex } from 'node:stream';
import type { Session } from '../index.js';
import { checkKeys, invalidOption } from './common/errors.js';
import { SessionDuplex } from './session-duplex.js';

/** The options of {@link toDuplex}. */
export interface DuplexOptions {
  /**
   * Keeps the boundaries of DTLS messages, which mean nothing on TLS. Each write and each read is then one message, and
   * an empty message is an empty `Buffer`. On DTLS, a write that is larger than a record fails with
   * `message_too_large`.
   *
   * Default: `false`, for a stream of bytes. A write is then cut into messages of `maxMessageSize`, a read may join or
   * split messages, and empty messages are neither sent nor read.
   */
  readonly objectMode?: boolean | undefined;
  /**
   * Whether `end()` closes the session once everything is sent. There is no half-close, so no answer can follow. With
   * `false`, the stream lasts until the peer closes or you call `session.close()`. Default: `true`.
   */
  readonly closeOnEnd?: boolean | undefined;
  /**
   * The most that the stream sends, in bytes a second, so that it does not overrun the peer's receive buffer or a
   * tunnel's limits. A message counts as at least 512 bytes. Default: 1 MiB on UDP and WebSocket, and `Infinity` on TCP
   * and SCTP, where each side waits for the other.
   */
  readonly rate?: number | undefined;
}

/** Linux's default receive buffer then holds what is sent while a reader is busy for 100 ms. */
const DEFAULT_RATE = 2 ** 20;

/**
 * Makes a Node stream of a session, like a socket. The stream starts with the messages that were waiting, even on a
 * closed session. While it is not read it pauses the session, for the session's other subscribers too. Throws
 * `invalid_option` if an option is wrong.
 *
 * **Over UDP the stream is no more reliable than its datagrams.** Its `rate` does not adapt to a slower network or
 * reader, and a lost datagram leaves a gap that nothing reports. Send a file that must arrive whole over TLS or SCTP,
 * or in CoAP's blocks.
 *
 * | When | Then |
 * | --- | --- |
 * | Either side closes cleanly | `end`, after the last message |
 * | The session ends in any other way | `error` with its `DtlsError`, after the last message |
 * | A write comes between the close and `end` | `error` with `session_closed`, after `end` |
 * | You call `destroy()` | The session closes at once |
 * | You call `destroy(error)` | The session is aborted, so the peer sees an error too |
 *
 * An error waits for the last message only if the stream has a reader: a pipe, a `for await`, or a `data` or `readable`
 * listener. Otherwise the error comes at once, and unread messages are dropped.
 *
 * The callback of a write between the close and `end` gets no error. After `end`, a write fails as on any ended stream.
 *
 * Wrap a generator in `Readable.from` before you give it to `pipeline`. As with a socket on Node 20, `pipeline` never
 * settles if the stream ends between two values of a bare generator.
 *
 * @example
 * await pipeline(createReadStream('firmware.bin'), toDuplex(session));
 */
export function toDuplex(session: Session, options: DuplexOptions = {}): Duplex {
  checkKeys(options, ['objectMode', 'closeOnEnd', 'rate']);
  const {
    objectMode = false,
    closeOnEnd = true,
    rate = session.isReliable ? Infinity : DEFAULT_RATE,
  } = options;
  for (const [name, value] of Object.entries<unknown>({ objectMode, closeOnEnd })) {
    if (typeof value !== 'boolean') throw invalidOption(name, 'must be a boolean');
  }
  if (typeof rate !== 'number' || !(rate >= 1)) {
    throw invalidOption('rate', 'must be at least 1 byte a second');
  }
  return new SessionDuplex(session, { objectMode, closeOnEnd, rate });
}
