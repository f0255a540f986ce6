import type { HashName } from './provider.js';

export const HASH_NAMES: Readonly<Record<HashName, string>> = {
  sha256: 'SHA-256',
  sha384: 'SHA-384',
  sha512: 'SHA-512',
};

/** Returns WebCrypto. Where a browser withholds it, this throws an error that begins with `purpose`. */
export function webCryptoFor(purpose: string): SubtleCrypto {
  const subtle = (globalThis as { crypto?: Partial<Crypto> }).crypto?.subtle;
  if (subtle) return subtle;
  throw new Error(`${purpose} needs WebCrypto, which browsers offer only to HTTPS pages and localhost.`);
}
