import { defaultCrypto } from '../lib/platform/node.js';

/** Marsaglia's xorshift32. The function gives a whole number below its argument. */
export function seededRandom(seed: number): (below: number) => number {
  let state = Math.imul(seed, 0x9e3779b1) || 1;
  return (below) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % below;
  };
}

/** Randoms, cookies and IDs repeat from run to run. Key shares and signatures are OpenSSL's, and do not. */
export function seededCrypto(seed: number): typeof defaultCrypto {
  const random = seededRandom(seed);
  return { ...defaultCrypto, randomBytes: (length) => new Uint8Array(length).map(() => random(256)) };
}
