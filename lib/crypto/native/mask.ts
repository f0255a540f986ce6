import { createCipheriv } from 'node:crypto';
import type { AeadName, Mask } from '../provider.js';

const ZEROS = new Uint8Array(2);

export function nativeMask(name: AeadName, key: Uint8Array): Mask {
  // OpenSSL's IV is the block counter and then the nonce, which is how the sample is to be read.
  if (name === 'chacha20-poly1305') return (sample) => createCipheriv('chacha20', key, sample).update(ZEROS);
  const cipher = createCipheriv(`aes-${8 * key.length}-ecb`, key, null).setAutoPadding(false);
  return (sample) => cipher.update(sample);
}
