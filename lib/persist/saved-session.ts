import { copyBytes, EMPTY, utf8Text, utf8ToBytes } from '../base/bytes.js';
import { type Reader, readWhole } from '../codec/reader.js';
import { type Field, struct, uint16, uint32, uint48, vector16, vector24, vector8 } from '../codec/writer.js';
import type { KeyForm } from '../identity/presented.js';

/** How the peer was known. It is checked again, against the options of the day, before a session resumes. */
export type SavedIdentity =
  | { readonly type: 'anonymous' }
  /** `keyCheck` is a MAC of the key under the session's secret, to notice that the key has changed. */
  | { readonly type: 'psk'; readonly identity: Uint8Array; readonly keyCheck: Uint8Array }
  /** For a key without a certificate, `chain` is its SubjectPublicKeyInfo alone. */
  | { readonly type: KeyForm; readonly chain: readonly Uint8Array[] };

/** What it takes to resume. Only sessions with the extended master secret are saved (RFC 7627 §5.3). */
export interface SavedSession {
  readonly version: number;
  readonly suite: number;
  readonly group: number | undefined;
  readonly fragmentLength: number | undefined;
  /** The time of the full handshake. Resuming does not move it. */
  readonly created: number;
  readonly expires: number;
  readonly secret: Uint8Array;
  readonly servername: string | undefined;
  readonly peer: SavedIdentity;
  /** What a client presents. Both are empty on a server. */
  readonly sessionId: Uint8Array;
  readonly ticket: Uint8Array;
  /** For a client in 1.3: what to add to the clock to get the ticket's obfuscated age (RFC 8446 §4.2.11.1). */
  readonly ageOffset?: number;
}

/** The first byte. Stores and tickets outlive releases, so a reader for each format stays for ever. */
const FORMAT = 1;
/** Format 1, followed by `ageOffset`. */
const FORMAT_WITH_AGE = 2;
const IDENTITY_TYPES = ['anonymous', 'psk', 'x509', 'raw-key', 'out-of-band', 'origin-bound'] as const;

function writeIdentity(peer: SavedIdentity): Field {
  const tag = IDENTITY_TYPES.indexOf(peer.type);
  if (peer.type === 'psk') return [tag, vector16(peer.identity), vector8(peer.keyCheck)];
  return peer.type === 'anonymous' ? tag : [tag, vector24(peer.chain.map((der) => vector24(der)))];
}

function readIdentity(reader: Reader): SavedIdentity {
  const type = IDENTITY_TYPES[reader.uint8()];
  if (type === 'psk') return { type, identity: reader.vector16(), keyCheck: reader.vector8() };
  if (type === 'anonymous') return { type };
  if (type) return { type, chain: reader.list(reader.vector24(1), (item) => item.vector24(1)) };
  throw new RangeError('Unknown identity type.');
}

export function encodeSession(session: SavedSession): Uint8Array {
  const { ageOffset } = session;
  return struct(
    ageOffset === undefined ? FORMAT : FORMAT_WITH_AGE,
    uint16(session.version),
    uint16(session.suite),
    uint16(session.group ?? 0),
    uint16(session.fragmentLength ?? 0),
    uint48(Math.floor(session.created)),
    uint48(Math.floor(session.expires)),
    vector8(session.secret),
    vector8(session.servername === undefined ? EMPTY : utf8ToBytes(session.servername)),
    writeIdentity(session.peer),
    vector8(session.sessionId),
    vector16(session.ticket),
    ageOffset === undefined ? EMPTY : uint32(ageOffset),
  );
}

export const isLaterFormat = (bytes: Uint8Array): boolean => (bytes[0] ?? 0) > FORMAT_WITH_AGE;

/** `undefined` for bytes that are damaged, or in a format from a later release. */
export function decodeSession(bytes: Uint8Array): SavedSession | undefined {
  if (bytes[0] !== FORMAT && bytes[0] !== FORMAT_WITH_AGE) return undefined;
  try {
    return readWhole(copyBytes(bytes.subarray(1)), 'saved session', (reader) => ({
      version: reader.uint16(),
      suite: reader.uint16(),
      group: reader.uint16() || undefined,
      fragmentLength: reader.uint16() || undefined,
      created: reader.uint48(),
      expires: reader.uint48(),
      secret: reader.vector8(1),
      servername: utf8Text(reader.vector8()) || undefined,
      peer: readIdentity(reader),
      sessionId: reader.vector8(0, 32),
      ticket: reader.vector16(),
      ...(bytes[0] === FORMAT_WITH_AGE && { ageOffset: reader.uint32() }),
    }));
  } catch {
    return undefined;
  }
}
