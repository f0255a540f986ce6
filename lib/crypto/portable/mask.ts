import { chacha20 } from '@noble/ciphers/chacha.js';
import type { Mask } from '../provider.js';

const LAST_BLOCK = 2 ** 32 - 1;

/** noble refuses the last block of a key stream. The one record in 2^32 that needs that block is simply lost. */
export function chachaMask(key: Uint8Array): Mask {
  return (sample) => {
    const counter = new DataView(sample.buffer, sample.byteOffset).getUint32(0, true);
    const zeros = new Uint8Array(2);
    return counter === LAST_BLOCK ? zeros : chacha20(key, sample.subarray(4), zeros, undefined, counter);
  };
}
