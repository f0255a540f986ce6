import { createHmac, hash } from 'node:crypto';
import type { HashName } from '../provider.js';
import { fromBinary } from './bytes.js';

// Digests cross as strings, because allocating a Buffer for one costs as much as computing it.

export function nativeHash(name: HashName, data: Uint8Array): Uint8Array {
  return fromBinary(hash(name, data, 'binary'));
}

export function nativeHmac(name: HashName, key: Uint8Array, data: Uint8Array): Uint8Array {
  return fromBinary(createHmac(name, key).update(data).digest('binary'));
}
