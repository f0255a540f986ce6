import { createHash } from 'node:crypto';
import type { Endpoint } from '../usage/endpoint.js';

/** RFC 6347 §4.3.2, RFC 5077 §3.3 and RFC 9147 §5.2. */
const MESSAGE_NAMES: Readonly<Record<number, string>> = {
  0: 'hello_request',
  1: 'client_hello',
  2: 'server_hello',
  3: 'hello_verify_request',
  4: 'new_session_ticket',
  8: 'encrypted_extensions',
  9: 'request_connection_id',
  10: 'new_connection_id',
  11: 'certificate',
  12: 'server_key_exchange',
  13: 'certificate_request',
  14: 'server_hello_done',
  15: 'certificate_verify',
  16: 'client_key_exchange',
  20: 'finished',
  24: 'key_update',
};

/** A handshake message, or a part of one (RFC 6347 §4.2.2). */
export interface Fragment {
  readonly name: string;
  /** The length of the whole message, without its header. */
  readonly length: number;
  readonly sequence: number;
  readonly offset: number;
  readonly bytes: Buffer;
}

/** Takes the handshake records of one direction in order. It passes over what is malformed, and never throws. */
export type FragmentReader = (payload: Uint8Array) => Fragment[];

const DTLS_HEADER = 12;
const TLS_HEADER = 4;

function readHeader(header: Buffer): Pick<Fragment, 'name' | 'length'> {
  const type = header.readUint8(0);
  return { name: MESSAGE_NAMES[type] ?? `handshake_message_${type}`, length: header.readUintBE(1, 3) };
}

function readDatagram(payload: Uint8Array): Fragment[] {
  const fragments: Fragment[] = [];
  for (let rest = Buffer.from(payload); rest.length >= DTLS_HEADER;) {
    const header = readHeader(rest);
    const [sequence, offset, size] = [rest.readUint16BE(4), rest.readUintBE(6, 3), rest.readUintBE(9, 3)];
    const bytes = rest.subarray(DTLS_HEADER, DTLS_HEADER + size);
    if (bytes.length < size || offset + size > header.length) break;
    fragments.push({ ...header, sequence, offset, bytes });
    rest = rest.subarray(DTLS_HEADER + size);
  }
  return fragments;
}

/** In TLS a stage sees one whole message at a time, behind a header of either protocol. Nothing numbers them. */
function streamReader(): FragmentReader {
  let sequence = 0;
  return (payload) => {
    if (payload.length < TLS_HEADER) return [];
    const message = Buffer.from(payload);
    const header = readHeader(message);
    const start = message.length - header.length;
    return start < TLS_HEADER
      ? []
      : [{ ...header, sequence: sequence++, offset: 0, bytes: message.subarray(start) }];
  };
}

export function fragmentReader(protocol: Endpoint['protocol']): FragmentReader {
  return protocol === 'TLS' ? streamReader() : readDatagram;
}

/** The random of a hello, from its first bytes. */
export const randomOf = (hello: Buffer): Buffer => hello.subarray(2, 34);

/** A HelloRetryRequest has the type of a ServerHello, and is known by its random (RFC 8446 §4.1.3). */
export function isRetry(serverHello: Buffer): boolean {
  return randomOf(serverHello).equals(createHash('sha256').update('HelloRetryRequest').digest());
}
