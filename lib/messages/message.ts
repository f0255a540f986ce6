import { DtlsError } from '../base/errors.js';
import { Reader } from '../codec/reader.js';
import { struct, uint16, uint24, vector24 } from '../codec/writer.js';

/** RFC 6347 §4.3.2, RFC 5077 §3.3 and RFC 9147 §5.2. */
export const HandshakeType = {
  hello_request: 0,
  client_hello: 1,
  server_hello: 2,
  hello_verify_request: 3,
  new_session_ticket: 4,
  encrypted_extensions: 8,
  request_connection_id: 9,
  new_connection_id: 10,
  certificate: 11,
  server_key_exchange: 12,
  certificate_request: 13,
  server_hello_done: 14,
  certificate_verify: 15,
  client_key_exchange: 16,
  finished: 20,
  key_update: 24,
  message_hash: 254,
} as const;
export type MessageName = keyof typeof HandshakeType;

export const FRAGMENT_HEADER_SIZE = 12;

export interface HandshakeMessage {
  readonly type: number;
  readonly sequence: number;
  /** The epoch that all of it arrived in. */
  readonly epoch: number;
  readonly body: Uint8Array;
}

/** RFC 6347 §4.2.2. */
export interface Fragment {
  readonly type: number;
  /** The length of the whole message. */
  readonly length: number;
  readonly sequence: number;
  readonly offset: number;
  readonly bytes: Uint8Array;
}

export function nameOfMessage(type: number): string {
  return Object.entries(HandshakeType).find(([, code]) => code === type)?.[0] ?? `message of type ${type}`;
}

export function encodeFragment({ type, length, sequence, offset, bytes }: Fragment): Uint8Array {
  return struct(type, uint24(length), uint16(sequence), uint24(offset), vector24(bytes));
}

/** As a single fragment, which is also how the transcript holds it (RFC 6347 §4.2.6). */
export function encodeMessage({ type, sequence, body }: Omit<HandshakeMessage, 'epoch'>): Uint8Array {
  return encodeFragment({ type, length: body.length, sequence, offset: 0, bytes: body });
}

/** The fragments of a handshake record, or `undefined` if any of it is malformed. */
export function decodeFragments(payload: Uint8Array): Fragment[] | undefined {
  const reader = new Reader(payload, 'handshake record');
  const fragments: Fragment[] = [];
  do {
    if (reader.remaining < FRAGMENT_HEADER_SIZE) return undefined;
    const type = reader.uint8();
    const length = reader.uint24();
    const sequence = reader.uint16();
    const offset = reader.uint24();
    const size = reader.uint24();
    if (size > reader.remaining || offset + size > length) return undefined;
    fragments.push({ type, length, sequence, offset, bytes: reader.bytes(size) });
  } while (reader.remaining > 0);
  return fragments;
}

/** Whether this is a message's last fragment, which comes once in each transmission however the message was cut. */
export function endsMessage({ offset, bytes, length }: Fragment): boolean {
  return offset + bytes.length === length;
}

/** A HelloRequest has no body (RFC 5246 §7.4.1.1). */
export function checkHelloRequest({ type, length }: Pick<Fragment, 'type' | 'length'>): void {
  if (type !== HandshakeType.hello_request || length === 0) return;
  throw new DtlsError('decode_error', "The peer's HelloRequest is malformed: it has a body.");
}
