import type { Address } from '../base/address.js';
import { utf8Text, utf8ToBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { type Reader, readWhole } from '../codec/reader.js';
import { struct, uint16, uint48, vector8 } from '../codec/writer.js';
import type { CryptoProvider } from '../crypto/provider.js';
import { type LiveSession, readFlaggedSession, writeFlaggedSession } from '../persist/live-session.js';
import { openTicket, sealTicket } from '../persist/tickets.js';

/**
 * The first byte of a value in a `SleepStore`. The second is its kind, and the rest is sealed like a ticket. The salt
 * of that seal makes every value unlike any other, so a swap that arrives late finds nothing to match.
 */
const FORMAT = 1;
const KINDS = ['vacant', 'session', 'name'] as const;

/** What a server leaves in place of a value that it has taken. */
export interface Vacant {
  readonly kind: 'vacant';
}

export interface SleepingSession {
  readonly kind: 'session';
  /**
   * When the peer was last heard. Of two sessions with one address or name, the device has left the older by this date.
   */
  readonly heardAt: number;
  readonly expires: number;
  /** The local address of the link that the session was on. */
  readonly local: Address;
  readonly live: LiveSession;
}

/** Names the key under which the latest session of a name is stored whenever that session sleeps. */
export interface NamePointer {
  readonly kind: 'name';
  readonly heardAt: number;
  readonly key: string;
}

export type StoredValue = Vacant | SleepingSession | NamePointer;

export const VACANT: Vacant = { kind: 'vacant' };

/**
 * The derived key binds a value to its store key and its kind. It also keeps values apart from tickets and parcels, in
 * case they have the same secret.
 */
const keyFrom = (crypto: CryptoProvider, secret: Uint8Array, header: Uint8Array, key: string): Uint8Array =>
  crypto.hmac('sha256', secret, struct(utf8ToBytes('rxjs-dtls sleep'), header, utf8ToBytes(key)));

const writeText = (text: string) => vector8(utf8ToBytes(text));
const readText = (reader: Reader): string => utf8Text(reader.vector8()) ?? '';
const writeDate = (date: number) => uint48(Math.floor(date));

function write(value: StoredValue): Uint8Array {
  if (value.kind === 'vacant') return struct();
  if (value.kind === 'name') return struct(writeDate(value.heardAt), writeText(value.key));
  const { heardAt, expires, local, live } = value;
  return struct(
    [heardAt, expires].map(writeDate),
    [writeText(local.host), uint16(local.port)],
    writeFlaggedSession(live),
  );
}

function read(kind: 'session' | 'name', reader: Reader): StoredValue {
  if (kind === 'name') return { kind, heardAt: reader.uint48(), key: readText(reader) };
  return {
    kind,
    heardAt: reader.uint48(),
    expires: reader.uint48(),
    local: { host: readText(reader), port: reader.uint16() },
    live: readFlaggedSession(reader),
  };
}

export function sealValue(
  crypto: CryptoProvider,
  secret: Uint8Array,
  key: string,
  value: StoredValue,
): Uint8Array {
  const header = struct(FORMAT, KINDS.indexOf(value.kind));
  return struct(header, sealTicket(crypto, keyFrom(crypto, secret, header, key), write(value)));
}

/** Throws `store_failed`, with the reason. */
export function openValue(
  crypto: CryptoProvider,
  secrets: readonly Uint8Array[],
  key: string,
  bytes: Uint8Array,
): StoredValue {
  const [format, index = -1] = bytes;
  const kind = KINDS[index];
  if (format !== FORMAT || kind === undefined) {
    throw new DtlsError('store_failed', 'A value in sleep.store is in a format from a later release.');
  }
  // A vacant value is not opened: it holds nothing to trust, and the secret that sealed it may have been retired.
  if (kind === 'vacant') return VACANT;
  const header = bytes.subarray(0, 2);
  const keys = secrets.map((secret) => keyFrom(crypto, secret, header, key));
  const content = openTicket(crypto, keys, bytes.subarray(2));
  if (content) return readWhole(content, 'sleeping session', (reader) => read(kind, reader));
  throw new DtlsError(
    'store_failed',
    'A value in sleep.store does not open. Check that sleep.keys has its key.',
  );
}
