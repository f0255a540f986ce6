const CONSTRUCTED = 0x20;
const BIT_STRING = 0x03;
const OCTET_STRING = 0x04;
const LONG_TAG = 0x1f;

/**
 * Counts the ASN.1 elements that a decoder may find in these bytes, including those wrapped in strings. Decoding an
 * element costs far more than counting it, so this count is what limits a peer's chain.
 */
export function countElements(der: Uint8Array): number {
  const pending = [der];
  let count = 0;
  for (let bytes; (bytes = pending.pop());) {
    for (let at = 0; at + 1 < bytes.length; count++) {
      const tag = bytes[at++] ?? 0;
      if ((tag & LONG_TAG) === LONG_TAG) while ((bytes[at++] ?? 0) & 0x80);
      let length = bytes[at++] ?? 0;
      // An indefinite length reads as 0, so its contents are counted as what follows it.
      if (length & 0x80) {
        const digits = bytes.subarray(at, (at += length & 0x7f));
        length = digits.reduce((sum, digit) => sum * 256 + digit, 0);
      }
      const content = bytes.subarray(at, (at += length));
      if (tag & CONSTRUCTED || tag === OCTET_STRING) pending.push(content);
      else if (tag === BIT_STRING) pending.push(content.subarray(1));
    }
  }
  return count;
}
