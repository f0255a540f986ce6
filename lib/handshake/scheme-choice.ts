import type { KeyKind } from '../crypto/provider.js';
import { SIGNATURE_SCHEMES, type SignatureScheme } from './algorithms.js';

export function isEcdsaKey(kind: KeyKind): kind is 'p256' | 'p384' {
  return kind === 'p256' || kind === 'p384';
}

export function schemeFits(scheme: SignatureScheme, kind: KeyKind): boolean {
  return scheme.algorithm.name === 'ecdsa' ? isEcdsaKey(kind) : scheme.key === kind;
}

/** The best scheme for our key among those that the peer can verify. */
export function chooseScheme(kind: KeyKind, accepted: readonly number[]): SignatureScheme | undefined {
  const usable = SIGNATURE_SCHEMES.filter(
    (scheme) => schemeFits(scheme, kind) && accepted.includes(scheme.id),
  );
  return usable.find((scheme) => scheme.key === kind) ?? usable[0];
}
