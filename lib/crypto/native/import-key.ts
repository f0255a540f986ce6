import {
  createECDH,
  createPrivateKey,
  createPublicKey,
  ECDH,
  type JsonWebKey,
  type KeyObject,
} from 'node:crypto';
import { ed25519 } from '@noble/curves/ed25519.js';
import { hasShareFormat } from '../keys.js';
import { type CurveName, FIELD_SIZES, NIST_NAMES, type PrivateKey, type PublicKey } from '../provider.js';
import { asBuffer, base64url } from './bytes.js';
import { CURVE_NAMES } from './key-share.js';

/** RFC 8410 §7: the PrivateKeyInfo of an Ed25519 key, up to its seed. */
const ED25519_PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

export function importPrivateKey(key: PrivateKey): KeyObject {
  switch (key.type) {
    case 'rsa':
      return createPrivateKey({ key: asBuffer(key.pkcs8), format: 'der', type: 'pkcs8' });
    case 'ed25519': {
      const der = Uint8Array.of(...ED25519_PKCS8_PREFIX, ...key.seed);
      return createPrivateKey({ key: asBuffer(der), format: 'der', type: 'pkcs8' });
    }
    default: {
      const ecdh = createECDH(CURVE_NAMES[key.type]);
      ecdh.setPrivateKey(key.scalar);
      return createPrivateKey({
        key: { ...jwkOf(key.type, ecdh.getPublicKey()), d: base64url(key.scalar) },
        format: 'jwk',
      });
    }
  }
}

/**
 * Throws for a malformed key. It reads `raw`, so that the result is of the stated type whatever the bytes,
 * and because OpenSSL 3 decodes a SubjectPublicKeyInfo more slowly than it verifies a signature.
 */
export function importPublicKey({ type, raw }: PublicKey): KeyObject {
  switch (type) {
    case 'rsa':
      return createPublicKey({ key: asBuffer(raw), format: 'der', type: 'pkcs1' });
    case 'ed25519':
      // OpenSSL accepts keys of low order, although anyone can sign for them.
      if (ed25519.Point.fromBytes(raw).isSmallOrder()) throw new RangeError('The key is of low order.');
      return createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x: base64url(raw) }, format: 'jwk' });
    default:
      return createPublicKey({ key: jwkOf(type, uncompressed(type, raw)), format: 'jwk' });
  }
}

/** A certificate, unlike a key share, may hold a compressed point (RFC 5480 §2.2). */
function uncompressed(type: CurveName, point: Uint8Array): Uint8Array {
  if (hasShareFormat(type, point)) return point;
  if (point.length !== 1 + FIELD_SIZES[type]) throw new RangeError(`The key is not a point of ${type}.`);
  return ECDH.convertKey(point, CURVE_NAMES[type]) as Buffer;
}

function jwkOf(type: CurveName, point: Uint8Array): JsonWebKey {
  const end = 1 + FIELD_SIZES[type];
  return {
    kty: 'EC',
    crv: NIST_NAMES[type],
    x: base64url(point.subarray(1, end)),
    y: base64url(point.subarray(end)),
  };
}
