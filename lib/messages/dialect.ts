import type { RecordFraming, RecordProtection } from '../record/protection.js';
import { DTLS_1_0, DTLS_1_2, DTLS_1_3, isDtlsVersion } from '../record/record.js';
import type { TrafficKeys } from '../record/record-cipher.js';
import { UnifiedProtection } from '../record/unified-protection.js';
import { encodeMessage, type HandshakeMessage } from './message.js';

/** Where TLS and DTLS spell the same handshake differently. */
export interface Dialect extends RecordFraming {
  readonly name: 'DTLS' | 'TLS';
  /** The numbers of the two versions on the wire. */
  readonly v12: number;
  readonly v13: number;
  /** The prefix of every label in the key schedule of 1.3 (RFC 9147 §5.9). */
  readonly labelPrefix: string;
  /** The versions that RFC 8996 deprecates, by number. */
  readonly deprecated: Readonly<Record<number, string>>;
  /** Whether a ClientHello has the cookie field. */
  readonly hasCookie: boolean;
  /** Whether 1.3 looks like a resumption of 1.2, for middleboxes (RFC 8446 Appendix D.4, RFC 9147 §5). */
  readonly hasCompatibilityMode: boolean;
  /** Whether a hello that is too large for a datagram goes in fragments. */
  readonly fragmentsHellos: boolean;
  /** The highest message_seq, which does not wrap. */
  readonly maxMessageSequence: number;
  /** Whether a client whose newest version is `version` also speaks 1.2 (RFC 5246 §E.1). */
  reaches12(version: number): boolean;
  /** A message with its header, as it is sent and as a transcript of 1.2 holds it. */
  encodeMessage(message: Omit<HandshakeMessage, 'epoch'>): Uint8Array;
  protect13(keys: TrafficKeys): RecordProtection;
}

export const DTLS: Dialect = {
  name: 'DTLS',
  v12: DTLS_1_2,
  v13: DTLS_1_3,
  labelPrefix: 'dtls13',
  deprecated: { [DTLS_1_0]: '1.0' },
  hasCookie: true,
  hasCompatibilityMode: false,
  fragmentsHellos: true,
  maxMessageSequence: 0xffff,
  reaches12: (version) => isDtlsVersion(version) && version <= DTLS_1_2,
  encodeMessage,
  reframe: (protection) => protection,
  protect13: (keys) => new UnifiedProtection(keys),
};
