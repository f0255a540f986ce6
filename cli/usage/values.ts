import { parsePskList, type Psk } from 'rxjs-dtls';
import { reasonOf, UsageError } from './failure.js';

/** Reads one value of `flag`. Its errors never repeat the value, which may be a key in the wrong place. */
export type Parser<T> = (value: string, flag: string) => T;

/** The longest delay that a timer can hold. */
const MAX_SECONDS = Math.floor(2 ** 31 / 1000);

export const text: Parser<string> = (value) => value;

export const list: Parser<string[]> = (value) => value.split(',').map((item) => item.trim());

/** As in "a, b or c". */
export const anyOf = (words: readonly string[]): string => words.join(', ').replace(/, (?!.*,)/, ' or ');

export function oneOf<const T extends string>(...choices: T[]): Parser<T> {
  return (value, flag) => {
    const choice = choices.find((one) => one === value);
    if (choice === undefined) throw new UsageError(`${flag} must be ${anyOf(choices)}.`);
    return choice;
  };
}

export function integer(min: number, max = Infinity): Parser<number> {
  return (value, flag) => {
    const number = /^\d+$/.test(value) ? Number(value) : NaN;
    if (number >= min && number <= max) return number;
    const range = max === Infinity ? `of at least ${min}` : `from ${min} to ${max}`;
    throw new UsageError(`${flag} takes a whole number ${range}.`);
  };
}

/** Reads seconds, and gives milliseconds. */
export function duration(minSeconds: number, maxSeconds = MAX_SECONDS): Parser<number> {
  return (value, flag) => {
    const seconds = /^(\d+\.?\d*|\.\d+)$/.test(value) ? Number(value) : NaN;
    if (seconds >= minSeconds && seconds <= maxSeconds) return Math.round(seconds * 1000);
    throw new UsageError(`${flag} takes seconds from ${minSeconds} to ${maxSeconds}, as in 2.5.`);
  };
}

/** Whether a PSK list would skip this line. Not every `#` begins a comment: psktool marks an identity in hex with one. */
function isComment(line: string): boolean {
  try {
    return parsePskList(`${line}\n_:00`).length === 1;
  } catch {
    return false;
  }
}

/** Matches a row of a CSV table, which `--psk-file` takes and `--psk` does not. */
const COLUMNS = /[^\s:][,;\t][^:#]*$/;

/** One line of a PSK list. */
export const hexPsk: Parser<Psk> = (value, flag) => {
  const line = value.trim();
  if (line === '' || /[\r\n]/.test(line) || COLUMNS.test(line)) {
    throw new UsageError(`${flag} takes one IDENTITY:HEX.`);
  }
  // A flag holds no comments, so an identity may begin with the # for which a list would skip the line.
  const shield = line.startsWith('#') && isComment(line) ? '_' : '';
  try {
    const [{ identity, key }] = parsePskList(shield + line) as [{ identity: string; key: Uint8Array }];
    return { identity: identity.slice(shield.length), key };
  } catch (error) {
    const problem = reasonOf(error).replace('Line 1 of the PSK list', flag);
    throw new UsageError(`${problem} For a key that is text, use --psk-text.`);
  }
};

/** RFC 4279 §5.4. The first colon splits it, so that no part of a key is ever sent as the identity. */
export const textPsk: Parser<Psk> = (value, flag) => {
  const [, identity, key] = /^([^:]+):([ -~]+)$/.exec(value) ?? [];
  if (identity !== undefined && key !== undefined) return { identity, key: Buffer.from(key, 'ascii') };
  throw new UsageError(`${flag} takes IDENTITY:TEXT, with a key of printable ASCII.`);
};
