import { bytesToHex, hexToBytes, utf8ToBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { readWhole } from '../codec/reader.js';
import { struct, uint48 } from '../codec/writer.js';
import type { CryptoProvider } from '../crypto/provider.js';
import {
  type LiveSession,
  needsFlags,
  readFlaggedSession,
  readLiveSession,
  writeFlaggedSession,
  writeLiveSession,
} from '../persist/live-session.js';
import { openTicket, sealTicket } from '../persist/tickets.js';

/**
 * The first byte. Behind it, sealed like a ticket, come an ID, the time of expiry, and the sessions. A server is
 * often replaced by a later release, so a reader for each format stays for ever.
 */
const FORMAT = 1;
/**
 * Format 1, with flags behind each session. Older releases cannot read it, so it is used only if a session has flags.
 */
const FORMAT_WITH_FLAGS = 2;
const ID_SIZE = 16;

export interface Parcel {
  /** What a server has to claim before it imports the sessions. */
  readonly id: string;
  readonly expires: number;
  readonly sessions: readonly LiveSession[];
}

/** Parcels get a key apart from tickets, in case one secret serves both, since a ticket is in its client's hands. */
const keyFrom = (crypto: CryptoProvider, secret: Uint8Array, format: number): Uint8Array =>
  crypto.hmac('sha256', secret, struct(utf8ToBytes('rxjs-dtls handover'), format));

export const newParcelId = (crypto: CryptoProvider): string => bytesToHex(crypto.randomBytes(ID_SIZE));

export function sealParcel(
  crypto: CryptoProvider,
  secret: Uint8Array,
  { id, expires, sessions }: Parcel,
): Uint8Array {
  const format = sessions.some(needsFlags) ? FORMAT_WITH_FLAGS : FORMAT;
  const written = sessions.map(format === FORMAT ? writeLiveSession : writeFlaggedSession);
  const content = struct(hexToBytes(id), uint48(Math.floor(expires)), written);
  return struct(format, sealTicket(crypto, keyFrom(crypto, secret, format), content));
}

/** Throws `store_failed`, with the reason. */
export function openParcel(
  crypto: CryptoProvider,
  secrets: readonly Uint8Array[],
  bytes: Uint8Array,
): Parcel {
  const [format] = bytes;
  if (format !== FORMAT && format !== FORMAT_WITH_FLAGS) {
    throw new DtlsError('store_failed', 'A parcel is in a format from a later release.');
  }
  const content = openTicket(
    crypto,
    secrets.map((secret) => keyFrom(crypto, secret, format)),
    bytes.subarray(1),
  );
  if (!content) {
    throw new DtlsError('store_failed', 'A parcel does not open. Check that handover.keys has its key.');
  }
  return readWhole(content, 'parcel', (reader) => ({
    id: bytesToHex(reader.bytes(ID_SIZE)),
    expires: reader.uint48(),
    sessions: reader.list(
      reader.bytes(reader.remaining),
      format === FORMAT ? readLiveSession : readFlaggedSession,
    ),
  }));
}
