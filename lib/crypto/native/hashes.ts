import { createHmac, hash } from 'node:crypto';
import { binaryToBytes } from '../../base/bytes.js';
import type { HashName } from '../provider.js';

// Digests come from Node as strings, because allocating a Buffer costs as much as computing the digest.

export function nativeHash(name: HashName, data: Uint8Array): Uint8Array {
  return binaryToBytes(hash(name, data, 'binary'));
}

export function nativeHmac(name: HashName, key: Uint8Array, data: Uint8Array): Uint8Array {
  return binaryToBytes(createHmac(name, key).update(data).digest('binary'));
}
