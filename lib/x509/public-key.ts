import { bytesToNumberBE, numberToBytesBE } from '@noble/curves/utils.js';
import type { SubjectPublicKeyInfo } from '@peculiar/asn1-x509';
import { copyBytes, equalBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { FIELD_SIZES, type KeyType, type PublicKey } from '../crypto/provider.js';
import { decode, encode } from './der.js';
import { algorithmOf, checkRsaBounds, keyTypeOf, SUPPORTED_KEYS } from './key-type.js';
import type { Library } from './library.js';
import { UnsupportedKey } from './unusable.js';

const UNCOMPRESSED = 4;

const rawSizeOf = (type: Exclude<KeyType, 'rsa'>): number =>
  type === 'ed25519' ? FIELD_SIZES.x25519 : 1 + 2 * FIELD_SIZES[type];

/** `spki` is the encoding that `info` was read from. Throws `UnsupportedKey`, or any error if malformed. */
export function readPublicKey(library: Library, info: SubjectPublicKeyInfo, spki: Uint8Array): PublicKey {
  const type = keyTypeOf(library, info.algorithm);
  const raw = spki.subarray(spki.length - info.subjectPublicKey.byteLength);
  if (type === 'rsa') checkRsaBounds(decode(library, raw, library.rsa.RSAPublicKey));
  else if (type !== 'ed25519' && raw[0] !== UNCOMPRESSED) throw new UnsupportedKey('a compressed EC key');
  else if (raw.length !== rawSizeOf(type)) throw new Error('The public key has the wrong length');
  return Object.freeze({ type, spki, raw });
}

/** Throws `certificate_malformed`, or `certificate_unsupported` with an `UnsupportedKey` as its cause. */
export function parsePublicKey(library: Library, spki: Uint8Array): PublicKey {
  try {
    const key = decodePublicKey(library, spki);
    // A key is known by the hash of its encoding, so it must have only one.
    if (!equalBytes(key.spki, spki)) throw new Error('Not DER');
    return key;
  } catch (cause) {
    if (cause instanceof UnsupportedKey) {
      const message = `The peer has ${cause.message}. Give it a key of ${SUPPORTED_KEYS}.`;
      throw new DtlsError('certificate_unsupported', message, { cause });
    }
    const message = 'A public key is no DER SubjectPublicKeyInfo. Check what the peer is set up to send.';
    throw new DtlsError('certificate_malformed', message, { cause });
  }
}

/** Reads a SubjectPublicKeyInfo in any encoding, and gives it in DER. Throws as `readPublicKey` does. */
export function decodePublicKey(library: Library, bytes: Uint8Array): PublicKey {
  const { algorithm, subjectPublicKey } = decode(library, bytes, library.pkix.SubjectPublicKeyInfo);
  return publicKeyOf(library, keyTypeOf(library, algorithm), new Uint8Array(subjectPublicKey));
}

/** Wraps a bare key in its DER SubjectPublicKeyInfo (RFC 5280 §4.1.2.7). Throws as `readPublicKey` does. */
export function publicKeyOf(library: Library, type: KeyType, raw: Uint8Array): PublicKey {
  const info = new library.pkix.SubjectPublicKeyInfo({
    algorithm: algorithmOf(library, type),
    subjectPublicKey: bufferOf(type === 'rsa' ? canonicalRsaKey(library, raw) : raw),
  });
  return readPublicKey(library, info, encode(library, info));
}

function canonicalRsaKey(library: Library, raw: Uint8Array): Uint8Array {
  const { modulus, publicExponent } = decode(library, raw, library.rsa.RSAPublicKey);
  const fields = { modulus: positiveInteger(modulus), publicExponent: positiveInteger(publicExponent) };
  return encode(library, new library.rsa.RSAPublicKey(fields));
}

/** In the fewest bytes that leave the sign bit clear (X.690 §8.3.2). */
function positiveInteger(magnitude: ArrayBuffer): ArrayBuffer {
  const value = bytesToNumberBE(new Uint8Array(magnitude));
  return bufferOf(numberToBytesBE(value, Math.floor(value.toString(2).length / 8) + 1));
}

function bufferOf(bytes: Uint8Array): ArrayBuffer {
  return copyBytes(bytes).buffer as ArrayBuffer;
}
