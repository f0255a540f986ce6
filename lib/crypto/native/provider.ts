import { CbcHmac } from '../cbc.js';
import type { AeadName, CryptoProvider } from '../provider.js';
import { NativeAead } from './aead.js';
import { NATIVE_CBC } from './cbc.js';
import { nativeHash, nativeHmac } from './hashes.js';
import { nativeKeyShare } from './key-share.js';
import { nativeMask } from './mask.js';
import { nativeRandom } from './random.js';
import { nativeSigner, nativeVerify } from './signatures.js';
import type { Algorithm } from './support.js';

const PREFERENCE: readonly AeadName[] = [
  'aes-128-gcm',
  'aes-256-gcm',
  'chacha20-poly1305',
  'aes-128-ccm',
  'aes-128-ccm-8',
  'aes-256-ccm-8',
];

/** `node:crypto` for each algorithm that `supports` admits, and `fallback` for the others. */
export function nativeProvider(
  supports: (algorithm: Algorithm) => boolean,
  fallback: CryptoProvider,
): CryptoProvider {
  return {
    aeads: [
      ...PREFERENCE.filter((name) => supports(name)),
      ...fallback.aeads.filter((name) => !supports(name)),
    ],
    randomBytes: nativeRandom,
    hash: nativeHash,
    hmac: nativeHmac,
    aead: (name, key) => (supports(name) ? new NativeAead(name, key) : fallback.aead(name, key)),
    cbc: (parameters) => new CbcHmac(NATIVE_CBC, parameters),
    mask: (name, key) => (supports(name) ? nativeMask(name, key) : fallback.mask(name, key)),
    keyShare: (group) => (supports(group) ? nativeKeyShare(group) : fallback.keyShare(group)),
    signer: (key) => (key.type === 'rsa' || supports(key.type) ? nativeSigner(key) : fallback.signer(key)),
    verify: (key, algorithm, data, signature) =>
      key.type === 'rsa' || supports(key.type)
        ? nativeVerify(key, algorithm, data, signature)
        : fallback.verify(key, algorithm, data, signature),
  };
}
