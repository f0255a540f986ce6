import { hexToBytes } from '@noble/hashes/utils.js';
import { equalBytes, isBytes, utf8ToBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { linesOf } from '../base/text.js';
import { MAX_PSK_FIELD } from './psk.js';
import { psktoolIdentity, secondReading } from './psk-readings.js';

export interface PskEntry {
  identity: string;
  key: Uint8Array;
}

const MAX_MIB = 256;
const MAX_ROWS = 2_000_000;
const UNPOOLED_KEYS = 100_000;
const POOL_SIZE = 2 ** 18;
/** An identity and a key, both in hex, and some space around them. */
const MAX_ROW_LENGTH = 4 * MAX_PSK_FIELD + 100;

/** Of the formatting characters, only the two joiners are part of how words are spelt. */
const INVISIBLE = /(?![\u200c\u200d][\p{L}\p{S}])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\u00a0\u202f]/u;
const COLUMNS = /^[^,;\t|]*[,;\t|].*[\da-f]{8}/i;
const SPREADSHEET = 'has columns, as a spreadsheet saves them. Write it as IDENTITY:HEX';

/**
 * Reads lines of `IDENTITY:HEX`, as GnuTLS's psktool writes them. The identity ends at the last colon. Blank lines and
 * comments, which begin with `#`, are skipped. Throws `invalid_credential`, with the line's number, for a row that is
 * malformed or can be read in two ways.
 *
 * A server copies an array when it is made, so changing the result revokes nothing. To add and remove keys while it
 * runs, give it a `Map`. Past the first 100,000, keys share buffers, as Node's `Buffer`s do.
 *
 * @example
 * const entries = parsePskList(await readFile('keys.psk'));
 * const keys = new Map(entries.map(({ identity, key }) => [identity, key]));
 * dtlsServer({ psk: keys });
 * keys.delete('sensor-7');
 */
export function parsePskList(input: string | Uint8Array): PskEntry[] {
  checkSize(input);
  const compact = keyPool();
  const entries: PskEntry[] = [];
  const lines: number[] = [];
  const indices = new Map<string, number>();
  // By their length: the identities that are hex digits, and the first line of those that psktool put in hex.
  const hexIdentities = new Set<number>();
  const encoded = new Map<number, number>();

  for (const [row, line] of rowsOf(input)) {
    const entry = parseRow(row, line);
    if (row.startsWith('#')) {
      const digits = row.indexOf(':') - 1;
      if (!encoded.has(digits)) encoded.set(digits, line);
    } else if (/^[\da-f]+$/i.test(entry.identity)) hexIdentities.add(entry.identity.length);

    const index = indices.get(entry.identity) ?? entries.length;
    const earlier = entries[index];
    if (earlier === undefined) {
      const identity = detach(entry.identity);
      indices.set(identity, index);
      entries.push({ identity, key: index < UNPOOLED_KEYS ? entry.key : compact(entry.key) });
      lines.push(line);
    } else if (!equalBytes(earlier.key, entry.key)) {
      throw badLine(
        line,
        `gives the identity of line ${lines[index] ?? 0} another key. Remove one of the two`,
      );
    }
  }
  for (const [digits, line] of encoded) if (hexIdentities.has(digits)) throw commentOrHex(line);
  if (entries.length === 0) throw badList('holds no key. Add a line of IDENTITY:HEX');
  return entries;
}

/** Refuses a list that is too large before any of its rows takes up memory. */
function checkSize(input: unknown): void {
  if (typeof input !== 'string' && !isBytes(input)) throw badList('must be a string or a Uint8Array');
  const remedy = 'Give the server a function that looks keys up';
  if (input.length > MAX_MIB * 2 ** 20) throw badList(`is larger than ${MAX_MIB} MiB. ${remedy}`);
  const rows = rowsOf(input);
  for (let count = 1; !rows.next().done; count++) {
    if (count > MAX_ROWS) throw badList(`has more than ${MAX_ROWS} rows. ${remedy}`);
  }
}

/** Each line that is neither blank nor a comment, with its number. */
function* rowsOf(input: string | Uint8Array): Generator<[row: string, line: number]> {
  let line = 0;
  for (const text of linesOf(input, MAX_ROW_LENGTH)) {
    line++;
    if (text.length > MAX_ROW_LENGTH) throw badLine(line, 'is longer than an identity and a key can be');
    const row = text.trim();
    if (row.startsWith('#') ? psktoolIdentity(row) !== undefined : row !== '') yield [row, line];
  }
}

/** A copy. A slice would keep all the text around it in memory, keys included. */
const detach = (text: string): string => JSON.parse(JSON.stringify(text)) as string;

/** Gives views of shared buffers, which take less than half the heap of arrays with a buffer each. */
function keyPool(): (key: Uint8Array) => Uint8Array {
  let pool = new Uint8Array(0);
  let used = 0;
  return (key) => {
    if (used + key.length > pool.length) [pool, used] = [new Uint8Array(POOL_SIZE), 0];
    pool.set(key, used);
    return pool.subarray(used, (used += key.length));
  };
}

function parseRow(row: string, line: number): PskEntry {
  if (row.includes('\uFFFD') || row.includes('\0')) {
    throw badLine(line, 'is not UTF-8 or UTF-16 text. Save the file as UTF-8');
  }
  // Split at its last colon, such a key would pass for one byte.
  if (/^(:[\da-f]{2}){9}$/i.test(row.slice(-27))) {
    throw badLine(line, 'has colons between the bytes of its key. Write the hex digits without them');
  }
  const decoded = psktoolIdentity(row);
  const colon = decoded === undefined ? row.lastIndexOf(':') : row.indexOf(':');
  if (colon < 0) {
    throw badLine(line, COLUMNS.test(row) ? SPREADSHEET : 'has no colon. Write it as IDENTITY:HEX');
  }

  const identity = decoded ?? row.slice(0, colon).trim();
  if (identity === '') throw badLine(line, 'has no identity before the colon');
  const written = row.slice(colon + 1).trim();
  const key = parseKey(written, line);
  // A UTF-16 unit takes at most three bytes.
  if (identity.length > MAX_PSK_FIELD / 3 && utf8ToBytes(identity).length > MAX_PSK_FIELD) {
    throw badLine(line, `has an identity of more than ${MAX_PSK_FIELD} bytes`);
  }
  if (decoded !== undefined) {
    // psktool writes lower case, and two bytes spell text by chance too often.
    if (/[A-F]/.test(row.slice(0, colon)) || decoded.length < 3) throw commentOrHex(line);
    return { identity, key };
  }
  const doubt = secondReading(row, identity, written);
  if (doubt !== undefined) throw badLine(line, `can be read in two ways: ${doubt}`);
  if (INVISIBLE.test(identity)) {
    throw badLine(line, 'has an invisible character in its identity. Type it anew');
  }
  return { identity, key };
}

function parseKey(written: string, line: number): Uint8Array {
  const hex = written.replace(/^0x/i, '');
  if (hex === '') throw badLine(line, 'has no key after the colon');
  if (/[^\da-f]/i.test(hex)) throw badLine(line, whyNotHex(hex));
  if (hex.length % 2 !== 0) {
    throw badLine(line, 'has an odd number of hex digits. Check that the key is whole');
  }
  if (hex.length > 2 * MAX_PSK_FIELD) throw badLine(line, `has a key of more than ${MAX_PSK_FIELD} bytes`);
  return hexToBytes(hex);
}

function whyNotHex(text: string): string {
  if (/\s#/.test(text)) return 'has a comment after its key. Put it on a line of its own';
  if (/[,;\t|]/.test(text)) return SPREADSHEET;
  if (/^(key|psk|hex)$/i.test(text)) return 'has a key that is not hex. If it is a heading, put # before it';
  return 'has a key that is not hex. Use only 0-9 and a-f';
}

function commentOrHex(line: number): DtlsError {
  const readings = "as a row that is commented out, or as psktool's identity in hex";
  const remedy = 'Put a space after the #, or write the identity as text';
  return badLine(line, `can be read in two ways: ${readings}. ${remedy}`);
}

function badList(problem: string): DtlsError {
  return new DtlsError('invalid_credential', `The PSK list ${problem}.`);
}

/** Quotes nothing of the line: in a malformed one, any part may be the key. */
function badLine(line: number, problem: string): DtlsError {
  return new DtlsError('invalid_credential', `Line ${line} of the PSK list ${problem}.`);
}
