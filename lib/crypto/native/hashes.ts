import { createHmac, hash } from 'node:crypto';
import { binaryToBytes } from '../../base/bytes.js';
import type { HashName } from '../provider.js';

// Digests cross as strings, because allocating a Buffer for one costs as much as computing it.

export function nativeHash(name: HashName, data: Uint8Array): Uint8Array {
  return binaryToBytes(hash(name, data, 'binary'));
}

export function nativeHmac(name: HashName, key: Uint8Array, data: Uint8Array): Uint8Array {
  return binaryToBytes(createHmac(name, key).update(data).digest('binary'));
}
