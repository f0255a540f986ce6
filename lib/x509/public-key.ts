import { bytesToNumberBE, numberToBytesBE } from '@noble/curves/utils.js';
import type { SubjectPublicKeyInfo } from '@peculiar/asn1-x509';
import { copyBytes, equalBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { hasShareFormat } from '../crypto/keys.js';
import { CURVES } from '../crypto/portable/curves.js';
import { type CurveName, FIELD_SIZES, type KeyType, type PublicKey } from '../crypto/provider.js';
import { isEcdsaKey } from '../crypto/signature-schemes.js';
import { decode, encode } from './der.js';
import { algorithmOf, checkRsaBounds, keyTypeOf, SUPPORTED_KEYS } from './key-type.js';
import type { Library } from './library.js';
import { UnsupportedKey } from './unusable.js';

/** RFC 5480 §2.2. */
function isCompressed(type: KeyType, raw: Uint8Array): type is CurveName {
  return isEcdsaKey(type) && (raw[0] === 2 || raw[0] === 3) && raw.length === 1 + FIELD_SIZES[type];
}

/** `spki` is the encoding that `info` was read from. Throws `UnsupportedKey`, or any error if malformed. */
export function readPublicKey(library: Library, info: SubjectPublicKeyInfo, spki: Uint8Array): PublicKey {
  const type = keyTypeOf(library, info.algorithm);
  const raw = uncompressed(type, spki.subarray(spki.length - info.subjectPublicKey.byteLength));
  if (type === 'rsa') checkRsaBounds(decode(library, raw, library.rsa.RSAPublicKey));
  else if (!hasShareFormat(type === 'ed25519' ? 'x25519' : type, raw)) {
    throw new Error('The public key is no point');
  }
  return Object.freeze({ type, spki, raw });
}

function uncompressed(type: KeyType, raw: Uint8Array): Uint8Array {
  return isCompressed(type, raw) ? CURVES[type].Point.fromBytes(raw).toBytes(false) : raw;
}

/** The key of a certificate as it is shown without one: in its only encoding, where a point is never compressed. */
export function asBareKey(library: Library, key: PublicKey): PublicKey {
  return isEcdsaKey(key.type) ? publicKeyOf(library, key.type, key.raw) : key;
}

/** Throws `certificate_malformed`, or `certificate_unsupported` with an `UnsupportedKey` as its cause. */
export function parsePublicKey(library: Library, spki: Uint8Array): PublicKey {
  try {
    const key = decodePublicKey(library, spki);
    // A key is known by the hash of its encoding, so it must have only one.
    const { subjectPublicKey } = decode(library, spki, library.pkix.SubjectPublicKeyInfo);
    if (isCompressed(key.type, new Uint8Array(subjectPublicKey))) {
      throw new UnsupportedKey('a compressed EC key');
    }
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
    subjectPublicKey: bufferOf(type === 'rsa' ? canonicalRsaKey(library, raw) : uncompressed(type, raw)),
  });
  return readPublicKey(library, info, encode(library, info));
}

function canonicalRsaKey(library: Library, raw: Uint8Array): Uint8Array {
  const { modulus, publicExponent } = decode(library, raw, library.rsa.RSAPublicKey);
  const fields = { modulus: positiveInteger(modulus), publicExponent: positiveInteger(publicExponent) };
  return encode(library, new library.rsa.RSAPublicKey(fields));
}

/** In the fewest bytes that leave the sign bit clear (X.690 §8.3.2). */
export function positiveInteger(magnitude: ArrayBuffer | Uint8Array): ArrayBuffer {
  const value = bytesToNumberBE(new Uint8Array(magnitude));
  return bufferOf(numberToBytesBE(value, Math.floor(value.toString(2).length / 8) + 1));
}

function bufferOf(bytes: Uint8Array): ArrayBuffer {
  return copyBytes(bytes).buffer as ArrayBuffer;
}
