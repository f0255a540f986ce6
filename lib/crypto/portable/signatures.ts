import { ed25519 } from '@noble/curves/ed25519.js';
import { fits, keyTypeMismatch } from '../key-fit.js';
import type { CryptoProvider, PrivateKey, Signer } from '../provider.js';
import { HASHES } from './hashes.js';
import { rsaSigner, rsaVerify } from './rsa.js';
import { CURVES } from './curves.js';

/** TLS pairs any hash with any curve, so the digest is made here. TLS also allows a high s. */
const ECDSA = { prehash: false, lowS: false, format: 'der' } as const;

/** `hedged` mixes fresh randomness into ECDSA's nonce (RFC 6979 §3.6), against fault attacks. */
export function portableSigner(key: PrivateKey, { hedged }: { hedged: boolean }): Signer {
  const { type } = key;
  if (type === 'rsa') return rsaSigner(key.pkcs8);
  if (type === 'ed25519') {
    const seed = new Uint8Array(key.seed);
    return (algorithm, data) => {
      if (algorithm.name !== 'ed25519') throw keyTypeMismatch(type, algorithm);
      return ed25519.sign(data, seed);
    };
  }
  const scalar = new Uint8Array(key.scalar);
  return (algorithm, data) => {
    if (algorithm.name !== 'ecdsa') throw keyTypeMismatch(type, algorithm);
    return CURVES[type].sign(HASHES[algorithm.hash](data), scalar, { ...ECDSA, extraEntropy: hedged });
  };
}

export const portableVerify: CryptoProvider['verify'] = (key, algorithm, data, signature) => {
  if (!fits(key.type, algorithm)) return false;
  if (key.type === 'rsa') return rsaVerify(key.spki, algorithm, data, signature);
  try {
    if (key.type === 'ed25519' || algorithm.name === 'ed25519') {
      // RFC 8032's rules, not the laxer ones that noble defaults to.
      return ed25519.verify(signature, data, key.raw, { zip215: false });
    }
    return CURVES[key.type].verify(signature, HASHES[algorithm.hash](data), key.raw, ECDSA);
  } catch {
    return false;
  }
};
