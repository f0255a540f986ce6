import { struct, vector16 } from '../codec/writer.js';
import type { KeyType } from '../crypto/provider.js';
import type { KeyExchange } from '../messages/suites.js';

/** RFC 8422 §5.3. */
export function keyExchangeFor(type: KeyType): KeyExchange {
  return type === 'rsa' ? 'ecdhe_rsa' : 'ecdhe_ecdsa';
}

/** RFC 4279 §2, and RFC 5489 §2 when there is an ECDH secret too. */
export function pskPremaster(
  key: Uint8Array,
  ecdhSecret: Uint8Array = new Uint8Array(key.length),
): Uint8Array {
  return struct(vector16(ecdhSecret), vector16(key));
}
