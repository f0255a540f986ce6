/* What the two forms of a PSK list share. */
import { hexToBytes } from '@noble/hashes/utils.js';
import { utf8ToBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { MAX_PSK_FIELD } from './psk.js';

/** One row of a PSK list, as {@link parsePskList} returns it. */
export interface PskEntry {
  identity: string;
  key: Uint8Array;
}

/** A line that is not blank, with its number. */
export type Row = readonly [text: string, line: number];

/** An identity and a key, both in hex, and some space around them. */
export const MAX_ROW_LENGTH = 4 * MAX_PSK_FIELD + 100;

/** Of the formatting characters, only the two joiners are part of how words are spelt. */
const INVISIBLE = /(?![\u200c\u200d][\p{L}\p{S}])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\u00a0\u202f]/u;

export function checkText(text: string, line: number): void {
  if (text.includes('\uFFFD') || text.includes('\0')) {
    throw badLine(line, 'is not UTF-8 or UTF-16 text. Save the file as UTF-8');
  }
}

export function checkIdentitySize(identity: string, line: number): void {
  // A UTF-16 unit takes at most three bytes.
  if (identity.length > MAX_PSK_FIELD / 3 && utf8ToBytes(identity).length > MAX_PSK_FIELD) {
    throw badLine(line, `has an identity of more than ${MAX_PSK_FIELD} bytes`);
  }
}

export function checkVisible(identity: string, line: number): void {
  if (INVISIBLE.test(identity)) {
    throw badLine(line, 'has an invisible character in its identity. Type it anew');
  }
}

/** `digits` has only hex digits. */
export function hexKey(digits: string, line: number): Uint8Array {
  if (digits.length % 2 !== 0) {
    throw badLine(line, 'has an odd number of hex digits. Check that the key is whole');
  }
  return checkKeySize(hexToBytes(digits), line);
}

export function checkKeySize(key: Uint8Array, line: number): Uint8Array {
  if (key.length > MAX_PSK_FIELD) throw badLine(line, `has a key of more than ${MAX_PSK_FIELD} bytes`);
  return key;
}

export function badList(problem: string): DtlsError {
  return new DtlsError('invalid_credential', `The PSK list ${problem}.`);
}

/** The error quotes nothing of the line, since any part of a malformed line may be the key. */
export function badLine(line: number, problem: string): DtlsError {
  return new DtlsError('invalid_credential', `Line ${line} of the PSK list ${problem}.`);
}
