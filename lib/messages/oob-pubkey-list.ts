import { DtlsError } from '../base/errors.js';
import type { Reader } from '../codec/reader.js';
import { vector16 } from '../codec/writer.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { Extension } from './extensions.js';

/** A SubjectPublicKeyInfo, or its SHA-256. */
export interface KeyIdentifier {
  readonly whole: boolean;
  readonly bytes: Uint8Array;
}

export function identifierOf(crypto: CryptoProvider, spki: Uint8Array, whole: boolean): KeyIdentifier {
  return { whole, bytes: whole ? spki : crypto.hash('sha256', spki) };
}

const KEY_RAW_PUBKEY = 0;
/** The draft's enum calls this key_sha1_hash, but the rest of the draft says SHA-256. */
const KEY_SHA256_HASH = 1;

function readIdentifier(reader: Reader): KeyIdentifier {
  const type = reader.uint8();
  if (type === KEY_RAW_PUBKEY) return { whole: true, bytes: reader.vector16(1) };
  if (type === KEY_SHA256_HASH) return { whole: false, bytes: reader.bytes(32) };
  throw new DtlsError(
    'illegal_parameter',
    `The peer's oob_pubkey_list has the unknown identifier type ${type}.`,
  );
}

/** draft-wouters-tls-oob-pubkey-00 §2, which never got a code point. */
export function oobPubkeyList(type: number): Extension<readonly KeyIdentifier[]> {
  return {
    type,
    name: 'oob_pubkey_list',
    read: (reader) => reader.list(reader.vector16(1), readIdentifier),
    write: (keys) =>
      vector16(
        keys.map(({ whole, bytes }) =>
          whole ? [KEY_RAW_PUBKEY, vector16(bytes)] : [KEY_SHA256_HASH, bytes],
        ),
      ),
  };
}
