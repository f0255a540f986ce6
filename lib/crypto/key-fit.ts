import type { KeyKind, SignatureAlgorithm } from './provider.js';

const ALGORITHMS: Readonly<Record<KeyKind, readonly SignatureAlgorithm['name'][]>> = {
  p256: ['ecdsa'],
  p384: ['ecdsa'],
  ed25519: ['ed25519'],
  rsa: ['rsa-pss', 'rsa-pkcs1'],
};

export function fits(kind: KeyKind, algorithm: SignatureAlgorithm): boolean {
  return ALGORITHMS[kind].includes(algorithm.name);
}

/** The error for a signer that is asked for an algorithm of another kind of key. */
export function misfit(kind: KeyKind, algorithm: SignatureAlgorithm): TypeError {
  return new TypeError(`A key of kind ${kind} cannot sign with ${algorithm.name}.`);
}
