/* The form of a PSK list that GnuTLS's psktool writes: lines of IDENTITY:HEX. */
import type { DtlsError } from '../base/errors.js';
import { psktoolIdentity, secondReading } from './psk-readings.js';
import {
  badLine,
  checkIdentitySize,
  checkText,
  checkVisible,
  hexKey,
  type PskEntry,
  type Row,
} from './psk-rows.js';

const COLUMNS = /^[^,;\t|]*[,;\t|].*[\da-f]{8}/i;
const SPREADSHEET =
  'has columns, as a spreadsheet saves them. Write every line as IDENTITY:HEX, or every line in columns';

export function* entriesOfLines(rows: Iterable<Row>): Generator<[PskEntry, line: number]> {
  // `#HEX:KEY` may be a commented-out row if other identities are hex of the same length. So both kinds are noted by
  // length: the identities that are hex digits, and the first line with an identity in psktool's hex.
  const hexIdentities = new Set<number>();
  const encoded = new Map<number, number>();
  for (const [text, line] of rows) {
    const row = text.trim();
    const entry = parseLine(row, line);
    if (row.startsWith('#')) {
      const digits = row.indexOf(':') - 1;
      if (!encoded.has(digits)) encoded.set(digits, line);
    } else if (/^[\da-f]+$/i.test(entry.identity)) hexIdentities.add(entry.identity.length);
    yield [entry, line];
  }
  for (const [digits, line] of encoded) if (hexIdentities.has(digits)) throw commentOrHex(line);
}

export function parseLine(row: string, line: number): PskEntry {
  checkText(row, line);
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
  checkIdentitySize(identity, line);
  if (decoded !== undefined) {
    // psktool writes lower case, and two bytes spell text by chance too often.
    if (/[A-F]/.test(row.slice(0, colon)) || decoded.length < 3) throw commentOrHex(line);
    return { identity, key };
  }
  const doubt = secondReading(row, identity, written);
  if (doubt !== undefined) throw badLine(line, `can be read in two ways: ${doubt}`);
  checkVisible(identity, line);
  return { identity, key };
}

function parseKey(written: string, line: number): Uint8Array {
  const hex = written.replace(/^0x/i, '');
  if (hex === '') throw badLine(line, 'has no key after the colon');
  if (/[^\da-f]/i.test(hex)) throw badLine(line, whyNotHex(hex));
  return hexKey(hex, line);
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
