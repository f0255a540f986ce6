import { struct, vector16 } from '../codec/writer.js';

/** RFC 4279 §2, and RFC 5489 §2 when there is an ECDH secret too. */
export function pskPremaster(
  key: Uint8Array,
  ecdhSecret: Uint8Array = new Uint8Array(key.length),
): Uint8Array {
  return struct(vector16(ecdhSecret), vector16(key));
}
