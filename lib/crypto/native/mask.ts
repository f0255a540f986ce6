import { type Cipher, createCipheriv } from 'node:crypto';
import { binaryToBytes, bytesToBinary } from '../../base/bytes.js';
import type { AeadName, Mask } from '../provider.js';

const ZEROS = new Uint8Array(2);

/** The key is the `this` of a bound function, which takes half the memory of a closure. A session holds three masks. */
export function nativeMask(name: AeadName, key: Uint8Array): Mask {
  return (name === 'chacha20-poly1305' ? chachaMask : aesMask).bind(bytesToBinary(key));
}

/** OpenSSL's IV is the block counter and then the nonce, which is how the sample is to be read. */
function chachaMask(this: string, sample: Uint8Array): Uint8Array {
  return createCipheriv('chacha20', binaryToBytes(this), sample).update(ZEROS);
}

/** Ciphers are cached, since making one costs more than using it. Each takes over a kilobyte, so the cache is weak. */
let kept: WeakRef<Map<string, Cipher>> | undefined;
const MAX_KEPT = 4096;

function aesMask(this: string, sample: Uint8Array): Uint8Array {
  let ciphers = kept?.deref();
  if (!ciphers || ciphers.size >= MAX_KEPT) kept = new WeakRef((ciphers = new Map<string, Cipher>()));
  let cipher = ciphers.get(this);
  if (!cipher) {
    cipher = createCipheriv(`aes-${8 * this.length}-ecb`, binaryToBytes(this), null).setAutoPadding(false);
    ciphers.set(this, cipher);
  }
  return cipher.update(sample);
}
