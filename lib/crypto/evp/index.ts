import { bytesToBinary } from '../../base/bytes.js';
import {
  type Libcrypto,
  mapTable,
  type MaskCall,
  MAX_KEY,
  MAX_TEXT,
  X25519_SIZE,
  type X25519Calls,
} from '../../foreign/libcrypto-api.js';
import { keyShare } from '../key-share.js';
import { checkAeadKey } from '../keys.js';
import type { AeadName, CryptoProvider, KeyShare, Mask } from '../provider.js';
import { EvpAead, type Mode } from './aead.js';

/** RFC 9147 §4.2.3. */
const MASK_CIPHERS: Readonly<Record<AeadName, keyof Libcrypto['masks']>> = {
  'aes-128-gcm': 'aes-128-ecb',
  'aes-256-gcm': 'aes-256-ecb',
  'chacha20-poly1305': 'chacha20',
  'aes-128-ccm': 'aes-128-ecb',
  'aes-128-ccm-8': 'aes-128-ecb',
  'aes-256-ccm-8': 'aes-256-ecb',
};

/**
 * Record protection, HMAC and X25519 through OpenSSL's EVP interface, which spares the native objects that
 * `node:crypto` makes for each use. Hashes and signatures gain too little by it, and stay with `base`, as does CBC.
 */
export function evpCrypto(calls: Libcrypto, base: CryptoProvider): CryptoProvider {
  const modes = mapTable(calls.aeads, (aead, name): Mode => ({ name, calls: aead, base }));
  const masks = mapTable(MASK_CIPHERS, (cipher) => keyedByThis(calls.masks[cipher]));
  return {
    ...base,
    aead: (name, key) => new EvpAead(modes[name], key),
    mask(name, key): Mask {
      checkAeadKey(name, key);
      return masks[name].bind(bytesToBinary(key));
    },
    hmac: (name, key, data) =>
      key.length <= MAX_KEY && data.length <= MAX_TEXT
        ? calls.hmacs[name](key, data)
        : base.hmac(name, key, data),
    keyShare: (group) =>
      group === 'x25519' ? x25519Share(calls.x25519, base.randomBytes(X25519_SIZE)) : base.keyShare(group),
  };
}

/** A bound function takes half the memory of a closure, and a session holds three masks. */
function keyedByThis(mask: MaskCall) {
  return function (this: string, sample: Uint8Array): Uint8Array {
    return mask(this, sample);
  };
}

/** Any 32 random bytes are a secret key (RFC 7748 §6.1). */
function x25519Share(calls: X25519Calls, secretKey: Uint8Array): KeyShare {
  const publicKey = calls.publicKey(secretKey);
  return keyShare('x25519', publicKey, (peerKey) => calls.agree(secretKey, publicKey, peerKey));
}
