import { createCipheriv, createDecipheriv } from 'node:crypto';
import type { CbcPrimitives } from '../cbc.js';
import { plainBytes } from './bytes.js';
import { nativeHmac } from './hashes.js';
import { nativeRandom } from './random.js';

/** Without padding, `update` holds back no block. */
export const NATIVE_CBC: CbcPrimitives = {
  mode: (key, iv) => ({
    encrypt: (blocks) => createCipheriv('aes-128-cbc', key, iv).setAutoPadding(false).update(blocks),
    decrypt: (blocks) =>
      plainBytes(createDecipheriv('aes-128-cbc', key, iv).setAutoPadding(false).update(blocks)),
  }),
  hmac: nativeHmac,
  randomBytes: nativeRandom,
};
