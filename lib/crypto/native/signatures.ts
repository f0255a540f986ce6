import { constants, sign, verify, type KeyObject, type SignKeyObjectInput } from 'node:crypto';
import { fits, keyTypeMismatch } from '../key-fit.js';
import type { HashName, PrivateKey, PublicKey, SignatureAlgorithm, Signer } from '../provider.js';
import { plainBytes } from './bytes.js';
import { importPrivateKey, importPublicKey } from './import-key.js';

export function nativeSigner(key: PrivateKey): Signer {
  const { type } = key;
  const imported = importPrivateKey(key);
  return (algorithm, data) => {
    if (!fits(type, algorithm)) throw keyTypeMismatch(type, algorithm);
    return plainBytes(sign(hashOf(algorithm), data, withPadding(imported, algorithm)));
  };
}

export function nativeVerify(
  key: PublicKey,
  algorithm: SignatureAlgorithm,
  data: Uint8Array,
  signature: Uint8Array,
): boolean {
  if (!fits(key.type, algorithm)) return false;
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
  return {
    key,
    padding: constants.RSA_PKCS1_PSS_PADDING,
    saltLength: algorithm.saltLength ?? constants.RSA_PSS_SALTLEN_DIGEST,
  };
}
