/* The form of a PSK list that a spreadsheet saves: columns, perhaps quoted and perhaps under a heading (RFC 4180). */
import { attempt } from '../base/attempt.js';
import { binaryToBytes, utf8ToBytes } from '../base/bytes.js';
import { ADVISED_PSK_SIZE } from './psk.js';
import {
  badLine,
  checkIdentitySize,
  checkKeySize,
  checkText,
  checkVisible,
  hexKey,
  MAX_ROW_LENGTH,
  type PskEntry,
  type Row,
} from './psk-rows.js';

export type PskEncoding = 'hex' | 'base64' | 'text';

/** A table's separator, and the columns of its identities and keys. */
export interface Layout {
  readonly separator: string;
  readonly identity: number;
  readonly key: number;
  /** The table's heading, if it has one. Only titles may come before the heading. */
  readonly heading?: {
    readonly line: number;
    readonly cells: readonly string[];
    readonly encoding: PskEncoding | undefined;
  };
}

const SEPARATORS = ['\t', ';', ','];
const MAX_TITLES = 10;
/** A row whose key is at least this long is not tested for being a heading. Most keys are that long. */
const LONGEST_HEADING = 32;

/** Headings, in lower case and with only their letters and digits. Of those for the identity, the first that fits counts. */
const IDENTITY_HEADINGS = [
  /^((psk|key|device|client)?identi(ty|fier)|(psk|key)id)$/,
  /^((psk|device|client|endpoint|user)?(id|name)|device|client|endpoint|user)$/,
];
const KEY_HEADING =
  /^(hex|base64)?(psk|(psk|preshared|shared|secret|client)?key|secret|password)(?:in|as)?(hex|base64|text)?$/;

const BASE64 = /^([\w+/-]{4})*([\w+/-]{2}(==)?|[\w+/-]{3}=?)?$/;
/** As a spreadsheet shows a long number, whose last digits it has lost. */
const ROUNDED = /^\d([.,]\d+)?E\+\d+$/;
const NAME_COLUMNS = 'Put a heading above the list, in which one column is named identity and one key';

const hasOddQuotes = (text: string): boolean => text.split('"').length % 2 === 0;
const isComment = (row: string): boolean => row.trimStart().startsWith('#');

/**
 * Returns the cells of a row, or `undefined` if a quote is left open. Throws for text beside a quoted cell. `="007"` is
 * how an export keeps a spreadsheet from dropping leading zeros.
 */
function split(row: string, separator: string, line: number): string[] | undefined {
  const cells: string[] = [];
  const cell = new RegExp(` *(?:=?"((?:[^"]|"")*)" *|(?![ "]|=")([^${separator}]*))(${separator}|$)`, 'y');
  for (let match; (match = cell.exec(row));) {
    const [, quoted, bare = '', end] = match;
    cells.push(quoted?.replaceAll('""', '"') ?? bare.trim());
    if (!end) return cells;
  }
  if (hasOddQuotes(row)) return undefined;
  throw badLine(line, 'has text beside a quoted cell. Put the quotes around the whole cell');
}

function headingOf(cells: readonly string[], separator: string, line: number): Layout | undefined {
  const names = cells.map((cell) => cell.toLowerCase().replace(/[^\p{L}\d]/gu, ''));
  const columns = (pattern: RegExp) => names.flatMap((name, at) => (pattern.test(name) ? at : []));
  const [identity, ...identities] = IDENTITY_HEADINGS.map(columns).find(({ length }) => length > 0) ?? [];
  const [key, ...keys] = columns(KEY_HEADING);
  if (identity === undefined || key === undefined) return undefined;
  if (identities.length + keys.length > 0) {
    throw badLine(
      line,
      'has several columns that may be the identity or the key. Name only one identity, and one key',
    );
  }
  const [, before, , , after = before] = KEY_HEADING.exec(names[key] ?? '') ?? [];
  return {
    separator,
    identity,
    key,
    heading: { line, cells, encoding: after as PskEncoding | undefined },
  };
}

/** `undefined` if the first rows are no table. */
export function layoutOf(rows: Iterable<Row>): Layout | undefined {
  let count = 0;
  for (const row of rows) {
    const readings = SEPARATORS.map((separator) => ({
      separator,
      cells: attempt(() => split(row[0], separator, row[1])) ?? [],
    }));
    for (const { separator, cells } of readings) {
      const layout = headingOf(cells, separator, row[1]);
      if (layout) return layout;
    }
    if (isComment(row[0]) || /^[\t;, "]*$/.test(row[0])) continue;
    // A title has only one cell, so a row that holds a key is never skipped as a title.
    const reading = readings.find(({ cells }) => cells.filter((cell) => /^[^#]/.test(cell)).length > 1);
    if (reading) return count === 0 ? { separator: reading.separator, identity: 0, key: 1 } : undefined;
    if (/[\w+/-]{20}|:\s*(0x)?[\da-f]+\s*$/i.test(row[0]) || ++count > MAX_TITLES) break;
  }
  return undefined;
}

/** The cells of each row that has any. A quoted cell may hold line ends. */
function* splitRows(
  rows: Iterable<Row>,
  { separator, heading, identity }: Layout,
): Generator<[string[], line: number]> {
  let open: { text: string; readonly line: number } | undefined;
  for (const [text, number] of rows) {
    if (heading && number <= heading.line) continue;
    if (open) {
      open.text += `\n${text}`;
      if (open.text.length > MAX_ROW_LENGTH) break;
      if (!hasOddQuotes(text)) continue;
    } else if (isComment(text)) {
      if (identity === 0 || !text.includes(separator)) continue;
      throw badLine(
        number,
        'can be read in two ways: as a comment, or as a first cell with #. Delete it, or quote the cell',
      );
    }
    const row = open ?? { text, line: number };
    const cells = split(row.text, separator, row.line);
    open = cells ? undefined : row;
    if (cells?.some(Boolean)) yield [cells, row.line];
  }
  if (open) throw badLine(open.line, 'has a quote that is never closed');
}

/** The identity and the key of each row, as they are written. */
function* cellsOf(
  rows: Iterable<Row>,
  layout: Layout,
): Generator<[identity: string, key: string, line: number]> {
  const { separator, heading } = layout;
  for (const [cells, line] of splitRows(rows, layout)) {
    // Lists that were joined repeat their heading.
    if (cells.join() === heading?.cells.join()) continue;
    const [identity = '', key = ''] = [cells[layout.identity], cells[layout.key]];
    if (key.length < LONGEST_HEADING && headingOf(cells, separator, line)) {
      throw badLine(line, 'looks like another heading. Give all rows the same columns, under one heading');
    }
    // A separator that is not quoted moves the cells behind it, and would cut a key short.
    if (cells.slice(heading?.cells.length ?? 2).some(Boolean)) {
      throw badLine(
        line,
        heading ? 'has more columns than the heading' : `has more than two columns. ${NAME_COLUMNS}`,
      );
    }
    checkText(identity + key, line);
    if (identity === '' || key === '') throw badLine(line, `has no ${identity === '' ? 'identity' : 'key'}`);
    if (ROUNDED.test(identity) || ROUNDED.test(key)) {
      throw badLine(
        line,
        'has a number that the spreadsheet has rounded. Format the column as text, and enter it again',
      );
    }
    yield [identity, key, line];
  }
}

/**
 * Any key could be text, and most hex could be base64. So the encoding is evident only from `0x`, or from a key of full
 * strength.
 */
function evidentEncoding(key: string): PskEncoding | undefined {
  if (/^0x[\da-f]+$/i.test(key) || (key.length >= 2 * ADVISED_PSK_SIZE && /^[\da-f]+$/i.test(key))) {
    return 'hex';
  }
  return key.length > (4 / 3) * ADVISED_PSK_SIZE && key.endsWith('=') && BASE64.test(key)
    ? 'base64'
    : undefined;
}

function decodeKey(key: string, encoding: PskEncoding, line: number): Uint8Array {
  if (encoding === 'text') return checkKeySize(utf8ToBytes(key), line);
  if (encoding === 'base64') {
    if (!BASE64.test(key)) throw badLine(line, 'has a key that is not base64');
    return checkKeySize(binaryToBytes(atob(key.replaceAll('-', '+').replaceAll('_', '/'))), line);
  }
  const digits = /^[\da-f]{2}([ :][\da-f]{2})+$/i.test(key)
    ? key.replace(/[ :]/g, '')
    : key.replace(/^0x/i, '');
  if (!/^[\da-f]+$/i.test(digits)) throw badLine(line, 'has a key that is not hex. Use only 0-9 and a-f');
  return hexKey(digits, line);
}

export function* entriesOfTable(
  rows: Iterable<Row>,
  layout: Layout,
  given: PskEncoding | undefined,
): Generator<[PskEntry, line: number]> {
  const { heading } = layout;
  const stated = given ?? heading?.encoding;
  if (heading?.encoding && heading.encoding !== stated) {
    throw badLine(
      heading.line,
      `says that the keys are ${heading.encoding}, and option "encoding" that they are not`,
    );
  }
  let evident: PskEncoding | undefined;
  for (const [identity, key, line] of cellsOf(rows, layout)) {
    // A heading that we do not recognise would otherwise become a device, with a key that anyone can guess.
    if (!heading && !evident && stated && stated !== 'hex' && stated !== evidentEncoding(key)) {
      throw badLine(line, `cannot be told from a heading. ${NAME_COLUMNS}`);
    }
    const encoding = stated ?? evidentEncoding(key);
    if (encoding === undefined || encoding !== (evident ??= encoding)) {
      const remedy = 'Say which with option "encoding", or check that the key is whole';
      throw badLine(
        line,
        `has a key that may be hex, base64 or text. ${remedy}${heading ? '' : `. If this line is a heading, name its columns identity and key`}`,
      );
    }
    checkIdentitySize(identity, line);
    checkVisible(identity, line);
    yield [{ identity, key: decodeKey(key, encoding, line) }, line];
  }
}
