import { checkKeys, checkType } from '../../base/check.js';
import { CbcHmac } from '../cbc.js';
import type { CryptoProvider } from '../provider.js';
import { PortableAead } from './aead.js';
import { AES_MODES, aesCbc, aesMask } from './aes.js';
import { portableKeyShare } from './key-share.js';
import { chachaMask } from './mask.js';
import { portableSigner, portableVerify } from './signatures.js';
import { SYMMETRIC, systemRandom } from './symmetric.js';

export interface PortableCryptoOptions {
  /** Gives `length` random bytes. One that is seeded is for tests alone. Default: the system's. */
  readonly random?: ((length: number) => Uint8Array) | undefined;
}

/**
 * Cryptography in JavaScript, for any runtime. All of it is synchronous but RSA, which is WebCrypto's.
 *
 * Given `random`, random bytes and key shares come from it alone and ECDSA is deterministic, so a seed
 * replays a session. Only an RSA-PSS signature still varies, because WebCrypto draws its own salt.
 *
 * @example
 * dtlsClient({ psk, crypto: portableCrypto() });
 */
export function portableCrypto(options: PortableCryptoOptions = {}): CryptoProvider {
  checkKeys('', options, ['random']);
  const { random } = options;
  checkType('random', random, 'function');
  const randomBytes = random ? (length: number) => new Uint8Array(random(length)) : systemRandom;
  return {
    ...SYMMETRIC,
    aead: (name, key) => new PortableAead(name, key, AES_MODES),
    cbc: (parameters) => new CbcHmac({ mode: aesCbc, hmac: SYMMETRIC.hmac, randomBytes }, parameters),
    mask: (name, key) => (name === 'chacha20-poly1305' ? chachaMask : aesMask)(key),
    randomBytes,
    keyShare: (group) => portableKeyShare(group, randomBytes),
    signer: (key) => portableSigner(key, { hedged: !random }),
    verify: portableVerify,
  };
}
