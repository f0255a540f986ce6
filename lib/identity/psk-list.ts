import { attempt } from '../base/attempt.js';
import { equalBytes, isBytes } from '../base/bytes.js';
import { checkKeys, invalidOption } from '../base/check.js';
import { linesOf } from '../base/text.js';
import { entriesOfLines, parseLine } from './psk-lines.js';
import { psktoolIdentity } from './psk-readings.js';
import { badLine, badList, MAX_ROW_LENGTH, type PskEntry, type Row } from './psk-rows.js';
import { entriesOfTable, layoutOf, type PskEncoding } from './psk-table.js';

export type { PskEntry };

/** The options of {@link parsePskList}. */
export interface PskListOptions {
  /**
   * How the keys of a table are written. A key in `text` is taken as UTF-8. By default the table's heading or its keys
   * must show which it is.
   */
  readonly encoding?: 'hex' | 'base64' | 'text' | undefined;
}

/** No list can look like this, since each of its rows has a separator. */
const FILE_NAME = /^([a-z]:\\)?[^\n\r:,;\t]{1,1024}\.[a-z]{2,4}$/i;

const MAX_MIB = 256;
const MAX_ROWS = 2_000_000;
const UNPOOLED_KEYS = 100_000;
const POOL_SIZE = 2 ** 18;

/**
 * Reads a list of pre-shared keys: lines of `IDENTITY:HEX`, or a table that a spreadsheet has saved.
 * `docs/reference/key-files.md` describes both forms. Throws `invalid_credential`, with the number of the line, for a
 * row that is malformed or can be read in two ways.
 *
 * A server copies an array when it is made, so changing the result revokes nothing. To add and remove keys while the
 * server runs, give it a `Map`. Past the first 100,000, keys share their buffers, as Node's `Buffer`s do.
 *
 * @example
 * const entries = parsePskList(await readFile('keys.psk'));
 * const keys = new Map(entries.map(({ identity, key }) => [identity, key]));
 * dtlsServer({ psk: keys });
 * keys.delete('sensor-7');
 */
export function parsePskList(input: string | Uint8Array, options: PskListOptions = {}): PskEntry[] {
  const encoding = readEncoding(options);
  checkInput(input);
  const compact = keyPool();
  const entries: PskEntry[] = [];
  const lines: number[] = [];
  const indices = new Map<string, number>();
  for (const [entry, line] of entriesOf(input, encoding)) {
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
  if (entries.length === 0) throw badList('holds no key. Add a line of IDENTITY:HEX');
  return entries;
}

/** `files.map(parsePskList)` passes an index, which is no option. */
function readEncoding(options: PskListOptions | number): PskEncoding | undefined {
  if (typeof options === 'number') return undefined;
  checkKeys('', options, ['encoding']);
  const { encoding } = options;
  if ([undefined, 'hex', 'base64', 'text'].includes(encoding)) return encoding;
  throw invalidOption('encoding', 'must be "hex", "base64" or "text"');
}

/** An identity may hold commas, so a list that begins with a good line of IDENTITY:HEX is no table. */
function entriesOf(
  input: string | Uint8Array,
  encoding: PskEncoding | undefined,
): Iterable<[PskEntry, line: number]> {
  const [first] = rowsOf(input);
  const mayBeLines = (encoding ?? 'hex') === 'hex';
  const isLines = mayBeLines && first && attempt(() => parseLine(first[0].trim(), first[1]));
  const layout = !first || isLines ? undefined : layoutOf(linesWithText(input));
  if (layout) return entriesOfTable(linesWithText(input), layout, encoding);
  if (mayBeLines) return entriesOfLines(rowsOf(input));
  throw badList(
    `has no columns, which keys in ${encoding} need. Separate each identity from its key with a comma`,
  );
}

/** Refuses what is no list, and a list that is too large before any of its rows takes up memory. */
function checkInput(input: unknown): void {
  if (typeof input !== 'string' && !isBytes(input)) throw badList('must be a string or a Uint8Array');
  if (typeof input === 'string' && FILE_NAME.test(input)) {
    throw badList('looks like a file path. Pass the contents of the file, or use watchPskFile');
  }
  const remedy = 'Give the server a function that looks keys up';
  if (input.length > MAX_MIB * 2 ** 20) throw badList(`is larger than ${MAX_MIB} MiB. ${remedy}`);
  const rows = rowsOf(input);
  for (let count = 1; !rows.next().done; count++) {
    if (count > MAX_ROWS) throw badList(`has more than ${MAX_ROWS} rows. ${remedy}`);
  }
}

function* linesWithText(input: string | Uint8Array): Generator<Row> {
  let line = 0;
  for (const text of linesOf(input, MAX_ROW_LENGTH)) {
    line++;
    if (text.length > MAX_ROW_LENGTH) throw badLine(line, 'is longer than an identity and a key can be');
    if (text.trim() !== '') yield [text, line];
  }
}

/** The rows of the list, without its comments. */
function* rowsOf(input: string | Uint8Array): Generator<Row> {
  for (const row of linesWithText(input)) {
    const text = row[0].trim();
    if (!text.startsWith('#') || psktoolIdentity(text) !== undefined) yield row;
  }
}

/** Copies a string, since a slice would keep all the text around it in memory, keys included. */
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
