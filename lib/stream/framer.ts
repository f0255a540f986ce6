import { DtlsError } from '../base/errors.js';
import { Reader } from '../codec/reader.js';
import type { HandshakeMessage } from '../messages/message.js';
import { messageTooLong } from '../messages/reassembler.js';
import { type Content, isContentType, MAX_PLAINTEXT } from '../record/record.js';
import type { ByteQueue } from './byte-queue.js';

export const TLS_1_2 = 0x0303;
export const STREAM_HEADER_SIZE = 5;
const MESSAGE_HEADER_SIZE = 4;
/** RFC 5246 §6.2.3. */
const MAX_CIPHERTEXT = MAX_PLAINTEXT + 2048;

export type StreamRecord = Content & { readonly version: number };

export function recordOverflow(length: number, limit: number): DtlsError {
  const problem = `The peer sent a record of ${length} bytes, where ${limit} is the most.`;
  return new DtlsError('bad_record', problem, { alert: 'record_overflow' });
}

/** Takes the next record (RFC 5246 §6.2.1), if all of it has come. A bad header throws before the rest has come. */
export function takeRecord(bytes: ByteQueue): StreamRecord | undefined {
  if (bytes.length < STREAM_HEADER_SIZE) return undefined;
  const header = new Reader(bytes.peek(STREAM_HEADER_SIZE), 'record');
  const [type, version, length] = [header.uint8(), header.uint16(), header.uint16()];
  // A hello may be labelled with any version of TLS (RFC 5246 §E.1).
  if (!isContentType(type) || version >> 8 !== TLS_1_2 >> 8) {
    const problem = 'The peer sent bytes that are no TLS record. Check that it speaks TLS on this port.';
    throw new DtlsError('bad_record', problem, { alert: 'unexpected_message' });
  }
  if (length > MAX_CIPHERTEXT) throw recordOverflow(length, MAX_CIPHERTEXT);
  if (bytes.length < STREAM_HEADER_SIZE + length) return undefined;
  return { type, version, payload: bytes.take(STREAM_HEADER_SIZE + length).subarray(STREAM_HEADER_SIZE) };
}

/**
 * Takes the next handshake message (RFC 5246 §7.4), if all of it has come. A length above `maxMessage` throws at once.
 */
export function takeMessage(
  bytes: ByteQueue,
  maxMessage: number,
): Pick<HandshakeMessage, 'type' | 'body'> | undefined {
  if (bytes.length < MESSAGE_HEADER_SIZE) return undefined;
  const header = new Reader(bytes.peek(MESSAGE_HEADER_SIZE), 'handshake message');
  const [type, length] = [header.uint8(), header.uint24()];
  if (length > maxMessage) throw messageTooLong(length, maxMessage);
  if (bytes.length < MESSAGE_HEADER_SIZE + length) return undefined;
  return { type, body: bytes.take(MESSAGE_HEADER_SIZE + length).subarray(MESSAGE_HEADER_SIZE) };
}
