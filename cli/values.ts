import type { Psk } from 'rxjs-dtls';
import { UsageError } from './failure.js';

/** Reads one value of `flag`. Its errors never repeat the value, which may be a key in the wrong place. */
export type Parser<T> = (value: string, flag: string) => T;

/** The longest delay that a timer can hold. */
const MAX_SECONDS = Math.floor(2 ** 31 / 1000);

export const text: Parser<string> = (value) => value;

export const list: Parser<string[]> = (value) => value.split(',').map((item) => item.trim());

export function oneOf<const T extends string>(...choices: T[]): Parser<T> {
  return (value, flag) => {
    const choice = choices.find((one) => one === value);
    if (choice === undefined) throw new UsageError(`${flag} must be ${choices.join(' or ')}.`);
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
export function duration(minSeconds: number): Parser<number> {
  return (value, flag) => {
    const seconds = /^(\d+\.?\d*|\.\d+)$/.test(value) ? Number(value) : NaN;
    if (seconds >= minSeconds && seconds <= MAX_SECONDS) return Math.round(seconds * 1000);
    throw new UsageError(`${flag} takes seconds from ${minSeconds} to ${MAX_SECONDS}, as in 2.5.`);
  };
}

/** Hex has no colon, so the identity may have some. */
export const hexPsk: Parser<Psk> = (value, flag) => {
  // Split at its last colon, such a key would pass for one byte, and the rest would be sent in the clear.
  if (/(:[\da-f]{2}){9}$/i.test(value)) {
    throw new UsageError(`${flag} takes its key without colons between the bytes.`);
  }
  const [, identity, hex] = /^(.+):(?:0x)?((?:[\da-f]{2})+)$/is.exec(value) ?? [];
  if (identity !== undefined && hex !== undefined) return { identity, key: Buffer.from(hex, 'hex') };
  throw new UsageError(
    `${flag} takes IDENTITY:HEX, with an even number of hex digits. For a key that is text, use --psk-text.`,
  );
};

/** RFC 4279 §5.4. The first colon splits it, so that no part of a key is ever sent as the identity. */
export const textPsk: Parser<Psk> = (value, flag) => {
  const [, identity, key] = /^([^:]+):([ -~]+)$/.exec(value) ?? [];
  if (identity !== undefined && key !== undefined) return { identity, key: Buffer.from(key, 'ascii') };
  throw new UsageError(`${flag} takes IDENTITY:TEXT, with a key of printable ASCII.`);
};
