import {
  constants,
  createECDH,
  createPrivateKey,
  createPublicKey,
  sign,
  verify,
  type KeyObject,
  type SignKeyObjectInput,
} from 'node:crypto';
import { FIELD_SIZES, fits, misfit } from '../keys.js';
import type { HashName, PrivateKey, PublicKey, SignatureAlgorithm, Signer } from '../provider.js';
import { asBuffer, base64url, plainBytes } from './bytes.js';
import { CURVE_NAMES } from './key-share.js';

const JWK_CURVES = { p256: 'P-256', p384: 'P-384' } as const;

/** RFC 8410 §7: the PrivateKeyInfo of an Ed25519 key, up to its seed. */
const ED25519_PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

export function nativeSigner(key: PrivateKey): Signer {
  const { kind } = key;
  const imported = importPrivateKey(key);
  return (algorithm, data) => {
    if (!fits(kind, algorithm)) throw misfit(kind, algorithm);
    return plainBytes(sign(hashOf(algorithm), data, withPadding(imported, algorithm)));
  };
}

export function nativeVerify(
  key: PublicKey,
  algorithm: SignatureAlgorithm,
  data: Uint8Array,
  signature: Uint8Array,
): boolean {
  if (!fits(key.kind, algorithm)) return false;
  try {
    return verify(hashOf(algorithm), data, withPadding(importPublicKey(key), algorithm), signature);
  } catch {
    return false;
  }
}

function hashOf(algorithm: SignatureAlgorithm): HashName | null {
  return algorithm.name === 'ed25519' ? null : algorithm.hash;
}

function withPadding(key: KeyObject, algorithm: SignatureAlgorithm): SignKeyObjectInput {
  if (algorithm.name !== 'rsa-pss') return { key };
  return { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST };
}

function importPrivateKey(key: PrivateKey): KeyObject {
  switch (key.kind) {
    case 'rsa':
      return createPrivateKey({ key: asBuffer(key.pkcs8), format: 'der', type: 'pkcs8' });
    case 'ed25519': {
      const der = Uint8Array.of(...ED25519_PKCS8_PREFIX, ...key.seed);
      return createPrivateKey({ key: asBuffer(der), format: 'der', type: 'pkcs8' });
    }
    default: {
      const ecdh = createECDH(CURVE_NAMES[key.kind]);
      ecdh.setPrivateKey(key.scalar);
      return createPrivateKey({
        key: { ...jwkOf(key.kind, ecdh.getPublicKey()), d: base64url(key.scalar) },
        format: 'jwk',
      });
    }
  }
}

function jwkOf(kind: 'p256' | 'p384', point: Uint8Array) {
  const end = 1 + FIELD_SIZES[kind];
  return {
    kty: 'EC',
    crv: JWK_CURVES[kind],
    x: base64url(point.subarray(1, end)),
    y: base64url(point.subarray(end)),
  };
}

function importPublicKey(key: PublicKey): KeyObject {
  return createPublicKey({ key: asBuffer(key.spki), format: 'der', type: 'spki' });
}
