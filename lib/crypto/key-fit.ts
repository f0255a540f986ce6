import type { KeyType, SignatureAlgorithm } from './provider.js';

const ALGORITHMS: Readonly<Record<KeyType, readonly SignatureAlgorithm['name'][]>> = {
  p256: ['ecdsa'],
  p384: ['ecdsa'],
  p521: ['ecdsa'],
  ed25519: ['ed25519'],
  rsa: ['rsa-pss', 'rsa-pkcs1'],
};

export function fits(type: KeyType, algorithm: SignatureAlgorithm): boolean {
  return ALGORITHMS[type].includes(algorithm.name);
}

/** The error for a signer that is asked for an algorithm of another type of key. */
export function keyTypeMismatch(type: KeyType, algorithm: SignatureAlgorithm): TypeError {
  return new TypeError(`A key of type ${type} cannot sign with ${algorithm.name}.`);
}
