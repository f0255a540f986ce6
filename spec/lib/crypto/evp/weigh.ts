/* Prints the bytes of heap that one key takes in each provider. */
import { defaultCrypto, tunedCrypto } from '../../../../lib/platform/node.js';

const COUNT = 200_000;
const held = [];

function weigh(make) {
  const keys = new Array(COUNT).fill(undefined);
  held.push(keys);
  const used = () => (globalThis.gc(), process.memoryUsage().heapUsed);
  const before = used();
  for (let index = 0; index < COUNT; index++) {
    keys[index] = make('aes-128-gcm', defaultCrypto.randomBytes(16));
  }
  return (used() - before) / COUNT;
}

const weights = (crypto) => ({ aead: weigh(crypto.aead), mask: weigh(crypto.mask) });
console.log(JSON.stringify({ node: weights(defaultCrypto), evp: weights(tunedCrypto()) }));
