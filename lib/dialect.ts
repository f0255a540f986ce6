import { encodeMessage, type HandshakeMessage } from './handshake/message.js';
import type { RecordProtection } from './record/epoch.js';
import { DTLS_1_0, DTLS_1_2 } from './record/record.js';

/** Where TLS and DTLS spell the same handshake differently. */
export interface Dialect {
  readonly name: 'DTLS' | 'TLS';
  /** The number of version 1.2 on the wire. */
  readonly v12: number;
  /** The versions that RFC 8996 deprecates, by number. */
  readonly deprecated: Readonly<Record<number, string>>;
  /** Whether a ClientHello has the cookie field. */
  readonly hasCookie: boolean;
  /** Whether a client whose newest version is this one has 1.2 (RFC 5246 §E.1). */
  reaches12(version: number): boolean;
  /** A message with its header, as it is sent and as the transcript holds it. */
  encodeMessage(message: Omit<HandshakeMessage, 'epoch'>): Uint8Array;
  /** Gives the records of `protection`, which are those of DTLS 1.2, this dialect's header. */
  reframe(protection: RecordProtection): RecordProtection;
}

export const DTLS: Dialect = {
  name: 'DTLS',
  v12: DTLS_1_2,
  deprecated: { [DTLS_1_0]: '1.0' },
  hasCookie: true,
  reaches12: (version) => version >> 8 === DTLS_1_2 >> 8 && version <= DTLS_1_2,
  encodeMessage,
  reframe: (protection) => protection,
};
