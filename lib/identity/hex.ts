import { hexToBytes } from '@noble/hashes/utils.js';
import { DtlsError } from '../base/errors.js';

/**
 * Decodes a key that is written in hex, on Node and in a page alike. The text may begin with `0x`, and have white space
 * or colons between bytes. Anything else throws `invalid_credential`, where `Buffer.from` would return a shorter key.
 * The error never quotes the text.
 *
 * @example
 * dtlsClient({ psk: { identity: 'sensor-7', key: fromHex('00112233445566778899aabbccddeeff') } });
 */
export function fromHex(text: string): Uint8Array {
  if (typeof text === 'string' && text.length > 2 ** 20) {
    throw new DtlsError('invalid_credential', 'A key in hex is larger than 1 MiB.');
  }
  const groups = typeof text === 'string' ? text.replace(/^\s*0x/i, '').split(/[\s:]+/) : [];
  const digits = groups.join('');
  if (/^[\da-f]+$/i.test(digits) && groups.every(({ length }) => length % 2 === 0)) return hexToBytes(digits);
  throw new DtlsError(
    'invalid_credential',
    'A key in hex must have two of the digits 0-9 and a-f for each byte.',
  );
}
