import type { Duplex } from 'node:stream';
import type { Session } from '../index.js';
import { checkKeys, invalidOption } from './common/errors.js';
import { SessionDuplex } from './session-duplex.js';

export interface DuplexOptions {
  /** Keeps message boundaries: each chunk is one whole message, in both directions. Default: `false`. */
  readonly objectMode?: boolean | undefined;
  /** Whether `end()` closes the session, so that no answer can follow. Default: `true`. */
  readonly closeOnEnd?: boolean | undefined;
  /**
   * The most that it sends, in bytes a second. A message counts as 512 bytes at least.
   * Default: 1 MiB on UDP and WebSocket, and `Infinity` on a reliable link, which has a pace of its own.
   */
  readonly rate?: number | undefined;
}

/** Linux's default receive buffer then holds what is sent while a reader is busy for 100 ms. */
const DEFAULT_RATE = 2 ** 20;

/**
 * The session as a stream of bytes, like a socket. It takes the messages that are waiting, and pauses the session
 * while it is not read. A write is cut into messages of `maxMessageSize`. Over UDP they leave at a
 * steady `rate`, so as not to overrun the peer, but the network may still lose any of them.
 *
 * It emits `end` after a clean close by either side, and `error` with the `DtlsError` after any other. Both follow
 * the last message. A write between the close and `end` is an error too. `destroy()` closes the session,
 * and with an error aborts it.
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
