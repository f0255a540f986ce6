import { binaryToBytes } from '../base/bytes.js';
import { struct } from '../codec/writer.js';
import type { CryptoProvider, HashName } from '../crypto/provider.js';

/** RFC 5246 §5. The label is ASCII. */
export function prf(
  crypto: CryptoProvider,
  hash: HashName,
  secret: Uint8Array,
  label: string,
  seed: Uint8Array,
  length: number,
): Uint8Array {
  const labelled = struct(binaryToBytes(label), seed);
  const output = new Uint8Array(length);
  let a = crypto.hmac(hash, secret, labelled);
  const block = struct(a, labelled);
  for (let filled = 0; ;) {
    for (const byte of crypto.hmac(hash, secret, block)) if (filled < length) output[filled++] = byte;
    if (filled === length) return output;
    a = crypto.hmac(hash, secret, a);
    block.set(a);
  }
}
