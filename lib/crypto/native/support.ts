import { generateKeyPairSync } from 'node:crypto';
import { AEAD_SIZES, type AeadName, type GroupName, type KeyType } from '../provider.js';
import { NativeAead } from './aead.js';
import { nativeKeyShare } from './key-share.js';

/** What a build of `node:crypto` may lack. SHA-2, AES-CBC and RSA are in all of them. */
export type Algorithm = AeadName | GroupName | Exclude<KeyType, 'rsa'>;

const known = new Map<Algorithm, boolean>();

/** Tries the algorithm once, because `getCiphers` also lists what a FIPS policy forbids. */
export function runtimeSupports(algorithm: Algorithm): boolean {
  let supported = known.get(algorithm);
  if (supported === undefined) {
    try {
      exercise(algorithm);
      supported = true;
    } catch {
      supported = false;
    }
    known.set(algorithm, supported);
  }
  return supported;
}

function exercise(algorithm: Algorithm): void {
  switch (algorithm) {
    case 'ed25519':
      generateKeyPairSync(algorithm);
      return;
    case 'x25519':
    case 'p256':
    case 'p384':
    case 'p521':
      nativeKeyShare(algorithm);
      return;
    default: {
      const { key, tag } = AEAD_SIZES[algorithm];
      const zeros = (length: number) => new Uint8Array(length);
      new NativeAead(algorithm, zeros(key)).seal(zeros(12), zeros(1), zeros(1), zeros(1 + tag), 0);
    }
  }
}
