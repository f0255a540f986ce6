import { type Cipher, createCipheriv } from 'node:crypto';
import { binaryToBytes, bytesToBinary } from '../../base/bytes.js';
import type { AeadName, Mask } from '../provider.js';

const ZEROS = new Uint8Array(2);

export function nativeMask(name: AeadName, key: Uint8Array): Mask {
  return (name === 'chacha20-poly1305' ? chachaMask : aesMask)(bytesToBinary(key));
}

/** OpenSSL's IV is the block counter and then the nonce, which is how the sample is to be read. */
function chachaMask(key: string): Mask {
  return (sample) => createCipheriv('chacha20', binaryToBytes(key), sample).update(ZEROS);
}

/** A cipher costs more to make than to use, and weighs over a kilobyte, so it is kept only until memory is collected. */
function aesMask(key: string): Mask {
  let kept: WeakRef<Cipher> | undefined;
  return (sample) => {
    let cipher = kept?.deref();
    if (!cipher) {
      cipher = createCipheriv(`aes-${8 * key.length}-ecb`, binaryToBytes(key), null).setAutoPadding(false);
      kept = new WeakRef(cipher);
    }
    return cipher.update(sample);
  };
}
