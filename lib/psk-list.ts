import { hexToBytes } from '@noble/hashes/utils.js';
import { equalBytes } from './bytes.js';
import { DtlsError } from './errors.js';
import { decodeText } from './text.js';

export interface PskEntry {
  identity: string;
  key: Uint8Array;
}

/**
 * Reads lines of `IDENTITY:HEX`, as GnuTLS's psktool writes them. The identity ends at the last
 * colon. Blank lines and lines that begin with `#` are skipped. Throws `invalid_credential`.
 *
 * @example
 * dtlsServer({ psk: parsePskList(await readFile('keys.psk')) });
 */
export function parsePskList(input: string | Uint8Array): PskEntry[] {
  const entries = new Map<string, { key: Uint8Array; line: number }>();
  for (const [index, untrimmed] of decodeText(input).split('\n').entries()) {
    const text = untrimmed.trim();
    if (text === '' || text.startsWith('#')) continue;

    const line = index + 1;
    const { identity, key } = parseLine(text, line);
    const earlier = entries.get(identity);
    if (earlier === undefined) entries.set(identity, { key, line });
    else if (!equalBytes(earlier.key, key)) {
      throw badLine(line, `gives the identity of line ${earlier.line} another key. Remove one of the two`);
    }
  }
  if (entries.size === 0) {
    throw new DtlsError('invalid_credential', 'The PSK list holds no key. Add a line of IDENTITY:HEX.');
  }
  return Array.from(entries, ([identity, { key }]) => ({ identity, key }));
}

function parseLine(text: string, line: number): PskEntry {
  if (text.includes('\uFFFD') || text.includes('\0')) {
    throw badLine(line, 'is not UTF-8 or UTF-16 text. Save the file as UTF-8');
  }
  // Split at its last colon, such a key would pass for one byte.
  if (/(:[\da-f]{2}){9}$/i.test(text)) {
    throw badLine(line, 'has colons between the bytes of its key. Write the hex digits without them');
  }
  const colon = text.lastIndexOf(':');
  if (colon < 0) throw badLine(line, 'has no colon. Write it as IDENTITY:HEX');

  const identity = text.slice(0, colon).trim();
  const hex = text
    .slice(colon + 1)
    .trim()
    .replace(/^0x/i, '');
  if (identity === '') throw badLine(line, 'has no identity before the colon');
  if (hex === '') throw badLine(line, 'has no key after the colon');
  if (/\s#/.test(hex)) throw badLine(line, 'has a comment after its key. Put it on a line of its own');
  if (/[^\da-f]/i.test(hex)) throw badLine(line, 'has a key that is not hex. Use only 0-9 and a-f');
  if (hex.length % 2 !== 0) {
    throw badLine(line, 'has an odd number of hex digits. Check that the key is whole');
  }
  return { identity, key: hexToBytes(hex) };
}

/** Quotes nothing of the line: in a malformed one, any part may be the key. */
function badLine(line: number, problem: string): DtlsError {
  return new DtlsError('invalid_credential', `Line ${line} of the PSK list ${problem}.`);
}
