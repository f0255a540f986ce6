import { SEQUENCE } from './der.js';

const TIME_TAGS = [0x17, 0x18];
/** Version, algorithm and issuer come before thisUpdate (RFC 5280 §5.1). */
const FIELDS_BEFORE_TIME = 3;

function headerAt(der: Uint8Array, at: number): { tag: number; start: number; end: number } {
  const [tag = 0, first = 0] = der.subarray(at, at + 2);
  const start = at + 2 + (first & 0x80 ? first & 0x7f : 0);
  const length =
    first & 0x80 ? der.subarray(at + 2, start).reduce((sum, digit) => sum * 256 + digit, 0) : first;
  return { tag, start, end: start + length };
}

/**
 * The size of the CRL that these bytes begin with, if they do. It has a certificate's envelope, but signs a bare
 * time. Only headers are read, since a CRL may have more entries than the parser takes.
 */
export function sizeOfCrl(der: Uint8Array): number | undefined {
  const envelope = headerAt(der, 0);
  const signed = headerAt(der, envelope.start);
  if (signed.tag !== SEQUENCE || envelope.end > der.length) return undefined;
  for (let at = signed.start, index = 0; at < signed.end && index <= FIELDS_BEFORE_TIME; index++) {
    const field = headerAt(der, at);
    if (TIME_TAGS.includes(field.tag)) return envelope.end;
    at = field.end;
  }
  return undefined;
}
