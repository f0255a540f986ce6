import assert from 'node:assert/strict';
import { struct } from '../lib/codec/writer.js';
import { DtlsError, type ErrorCode } from '../lib/base/errors.js';

/** What the fuzzer and the property tests both run. */
export interface Target {
  /** Valid inputs to start from. */
  seeds(): Uint8Array[];
  /** Throws if the library did wrong. Returns whether it accepted the input. */
  run(input: Uint8Array): boolean;
}

/** Returns whether it accepted the bytes. */
export type Parser = (bytes: Uint8Array) => boolean;

/** `undefined` if `read` refuses with one of these codes. Any other error is a find. */
export function unlessRefused<T>(codes: readonly ErrorCode[], read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof DtlsError && codes.includes(error.code)) return undefined;
    throw error;
  }
}

export const MALFORMED: readonly ErrorCode[] = ['decode_error', 'illegal_parameter', 'limit_exceeded'];

type Decode<T> = (bytes: Uint8Array) => T | undefined;

/** A parser whose result must pass `check`, if it has one. */
export function parser<T>(
  decode: Decode<T>,
  check?: (value: T, bytes: Uint8Array) => void,
  codes = MALFORMED,
): Parser {
  return (bytes) => {
    const value = unlessRefused(codes, () => decode(bytes));
    if (value !== undefined) check?.(value, bytes);
    return value !== undefined;
  };
}

/** A codec with one spelling for each value: writing gives back the bytes that were read. */
export const exact = <T>(decode: Decode<T>, encode: (value: T) => Uint8Array): Parser =>
  parser(decode, (value, bytes) => assert.deepEqual(encode(value), bytes));

/** A codec that passes over some of what it reads: what it writes must read as the same value. */
export const stable = <T>(decode: Decode<T>, encode: (value: T) => Uint8Array): Parser =>
  parser(decode, (value) => assert.deepEqual(decode(encode(value)), value));

const SEEDS_PER_PARSER = 6;

/** An input's first byte picks the parser. Each is seeded with the samples that it accepts, and must have one. */
export function oneOf(parsers: Record<string, Parser>, samples: () => Uint8Array[]): Target {
  const entries = Object.entries(parsers);
  return {
    seeds() {
      const all = samples();
      return entries.flatMap(([name, parse], index) => {
        const accepted = all.filter((sample) => parse(sample));
        assert(accepted.length > 0, `No sample is valid for ${name}.`);
        const stride = Math.ceil(accepted.length / SEEDS_PER_PARSER);
        return accepted.filter((_, at) => at % stride === 0).map((sample) => struct(index, sample));
      });
    },
    run: (input) => entries[(input[0] ?? 0) % entries.length]![1](input.slice(1)),
  };
}
