import { concatBytes, utf8ToBytes } from '../bytes.js';
import type { CryptoProvider, HashName } from '../crypto/provider.js';

/** RFC 5246 §5. */
export function prf(
  crypto: CryptoProvider,
  hash: HashName,
  secret: Uint8Array,
  label: string,
  seed: Uint8Array,
  length: number,
): Uint8Array {
  const labelled = concatBytes(utf8ToBytes(label), seed);
  const output = new Uint8Array(length);
  let a: Uint8Array = labelled;
  for (let filled = 0; filled < length; filled += a.length) {
    a = crypto.hmac(hash, secret, a);
    output.set(crypto.hmac(hash, secret, concatBytes(a, labelled)).subarray(0, length - filled), filled);
  }
  return output;
}
