import { hmac } from '@noble/hashes/hmac.js';
import type { CryptoProvider } from '../provider.js';
import { HASHES } from './hashes.js';

/** The most that `getRandomValues` fills in one call. */
const RANDOM_QUOTA = 65_536;

export function systemRandom(length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  for (let start = 0; start < length; start += RANDOM_QUOTA) {
    crypto.getRandomValues(bytes.subarray(start, start + RANDOM_QUOTA));
  }
  return bytes;
}

/** The part of the portable provider that needs no curve and no cipher. */
export const SYMMETRIC: Pick<CryptoProvider, 'aeads' | 'hash' | 'hmac'> = {
  // noble's AES uses lookup tables, whose timing can leak the key. ChaCha20 has none.
  aeads: ['chacha20-poly1305', 'aes-128-gcm', 'aes-256-gcm', 'aes-128-ccm', 'aes-128-ccm-8', 'aes-256-ccm-8'],
  hash: (name, data) => HASHES[name](data),
  hmac: (name, key, data) => hmac(HASHES[name], key, data),
};
