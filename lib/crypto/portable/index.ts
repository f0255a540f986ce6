import { checkKeys, checkType } from '../../base/check.js';
import { CbcHmac } from '../cbc.js';
import type { CryptoProvider } from '../provider.js';
import { PortableAead } from './aead.js';
import { AES_MODES, aesCbc, aesMask } from './aes.js';
import { portableKeyShare } from './key-share.js';
import { chachaMask } from './mask.js';
import { portableSigner, portableVerify } from './signatures.js';
import { SYMMETRIC, systemRandom } from './symmetric.js';

/** The options of {@link portableCrypto}. */
export interface PortableCryptoOptions {
  /**
   * Returns `length` random bytes. A seeded generator makes a test repeatable, and makes every key guessable,
   * so use one only in tests. Default: the system's generator.
   */
  readonly random?: ((length: number) => Uint8Array) | undefined;
}

/**
 * Cryptography in JavaScript, for the `crypto` option on any runtime. It is synchronous, so it works under a
 * `TestScheduler`. The exception is RSA, which is left to WebCrypto.
 *
 * With `random`, all random bytes and key shares come from that function and ECDSA is deterministic, so the
 * same seed replays the same session. Only an RSA-PSS signature still varies, because WebCrypto draws its own
 * salt.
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
