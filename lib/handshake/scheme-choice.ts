import type { KeyType } from '../crypto/provider.js';
import { SIGNATURE_SCHEMES, type SignatureScheme } from './algorithms.js';

export function isEcdsaKey(type: KeyType): type is 'p256' | 'p384' {
  return type === 'p256' || type === 'p384';
}

export function schemeFits(scheme: SignatureScheme, type: KeyType): boolean {
  return scheme.algorithm.name === 'ecdsa' ? isEcdsaKey(type) : scheme.key === type;
}

/** The best scheme for our key among those that the peer can verify. */
export function chooseScheme(type: KeyType, accepted: readonly number[]): SignatureScheme | undefined {
  const usable = SIGNATURE_SCHEMES.filter(
    (scheme) => schemeFits(scheme, type) && accepted.includes(scheme.id),
  );
  return usable.find((scheme) => scheme.key === type) ?? usable[0];
}
