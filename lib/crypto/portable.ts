import { hmac } from '@noble/hashes/hmac.js';
import { PortableAead } from './portable/aead.js';
import { HASHES } from './portable/hashes.js';
import { portableKeyShare } from './portable/key-share.js';
import { portableSigner, portableVerify } from './portable/signatures.js';
import type { CryptoProvider } from './provider.js';

/**
 * Cryptography in JavaScript, for any runtime. All of it is synchronous but RSA, which is WebCrypto's.
 *
 * Given `random`, random bytes and key shares come from it alone and ECDSA is deterministic, so a seed
 * replays a session. Only an RSA-PSS signature still varies, because WebCrypto draws its own salt.
 */
export function portableCrypto(options: { random?: (length: number) => Uint8Array } = {}): CryptoProvider {
  const { random } = options;
  const randomBytes = random ? (length: number) => new Uint8Array(random(length)) : systemRandom;
  return {
    // noble's AES uses lookup tables, whose timing can leak the key. ChaCha20 has none.
    aeads: ['chacha20-poly1305', 'aes-128-gcm', 'aes-256-gcm', 'aes-128-ccm', 'aes-128-ccm-8'],
    randomBytes,
    hash: (name, data) => HASHES[name](data),
    hmac: (name, key, data) => hmac(HASHES[name], key, data),
    aead: (name, key) => new PortableAead(name, key),
    keyShare: (group) => portableKeyShare(group, randomBytes),
    signer: (key) => portableSigner(key, { hedged: !random }),
    verify: portableVerify,
  };
}

/** The most that `getRandomValues` fills in one call. */
const RANDOM_QUOTA = 65_536;

function systemRandom(length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  for (let start = 0; start < length; start += RANDOM_QUOTA) {
    crypto.getRandomValues(bytes.subarray(start, start + RANDOM_QUOTA));
  }
  return bytes;
}
