import { AEAD_SIZES, type AeadName, FIELD_SIZES, type GroupName } from './provider.js';

const UNCOMPRESSED = 4;

/** Whether `key` has the one form that TLS allows in its group (RFC 8422 §5.1.2, RFC 8446 §4.2.8.2). */
export function hasShareFormat(group: GroupName, key: Uint8Array): boolean {
  const size = FIELD_SIZES[group];
  return group === 'x25519' ? key.length === size : key.length === 1 + 2 * size && key[0] === UNCOMPRESSED;
}

/** AES takes keys of several sizes, so a key of the wrong size could select another cipher unnoticed. */
export function checkAeadKey(name: AeadName, key: Uint8Array): void {
  const size = AEAD_SIZES[name].key;
  if (key.length !== size) throw new RangeError(`${name} takes a key of ${size} bytes, not ${key.length}.`);
}
