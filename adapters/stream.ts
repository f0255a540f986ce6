import type { Duplex } from 'node:stream';
import type { Session } from '../index.js';
import { checkKeys, invalidOption } from './common/errors.js';
import { SessionDuplex } from './session-duplex.js';

export interface DuplexOptions {
  /** Keeps message boundaries: each chunk is one whole message, in both directions. Default: `false`. */
  readonly objectMode?: boolean | undefined;
  /** Whether `end()` closes the session, so that no answer can follow. Default: `true`. */
  readonly closeOnEnd?: boolean | undefined;
}

/**
 * The session as a stream of bytes, like a socket. It takes the messages that are waiting, and pauses the session
 * while it is not read. A write is cut into messages of `maxMessageSize`. Over UDP, any of them may be lost.
 *
 * It emits `end` after a clean close by either side, and `error` with the `DtlsError` after any other. Both follow
 * the last message. A write between the close and `end` is an error too. `destroy()` closes the session,
 * and with an error aborts it.
 *
 * @example
 * await pipeline(createReadStream('firmware.bin'), toDuplex(session));
 */
export function toDuplex(session: Session, options: DuplexOptions = {}): Duplex {
  checkKeys(options, ['objectMode', 'closeOnEnd']);
  const { objectMode = false, closeOnEnd = true } = options;
  for (const [name, value] of Object.entries<unknown>({ objectMode, closeOnEnd })) {
    if (typeof value !== 'boolean') throw invalidOption(name, 'must be a boolean');
  }
  return new SessionDuplex(session, objectMode, closeOnEnd);
}
