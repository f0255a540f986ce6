import { DtlsError } from '../base/errors.js';

/** Reads the presentation language of RFC 5246 §4, and makes every bounds check. Results are views. */
export class Reader {
  readonly #bytes: Uint8Array;
  readonly #name: string;
  #offset = 0;

  /** `name` is the structure's, for errors. */
  constructor(bytes: Uint8Array, name: string) {
    this.#bytes = bytes;
    this.#name = name;
  }

  get remaining(): number {
    return this.#bytes.length - this.#offset;
  }

  uint8(): number {
    return this.#uint(1);
  }

  uint16(): number {
    return this.#uint(2);
  }

  uint24(): number {
    return this.#uint(3);
  }

  uint32(): number {
    return this.#uint(4);
  }

  uint48(): number {
    return this.#uint(6);
  }

  bytes(length: number): Uint8Array {
    const start = this.#advance(length);
    return this.#bytes.subarray(start, start + length);
  }

  vector8(min = 0, max = 0xff): Uint8Array {
    return this.#vector(this.uint8(), min, max);
  }

  vector16(min = 0): Uint8Array {
    return this.#vector(this.uint16(), min, 0xffff);
  }

  vector24(min = 0): Uint8Array {
    return this.#vector(this.uint24(), min, 0xffffff);
  }

  /** Reads `vector`, which came from this reader, as a list of items. */
  list<T>(vector: Uint8Array, readItem: (reader: Reader, index: number) => T): T[] {
    const reader = new Reader(vector, this.#name);
    const items: T[] = [];
    while (reader.remaining > 0) items.push(readItem(reader, items.length));
    return items;
  }

  /** A non-empty vector of 16-bit code points. */
  codePoints(): number[] {
    return this.list(this.vector16(2), (item) => item.uint16());
  }

  /** Runs `read`, and returns its result with the bytes that it took. */
  spanned<T>(read: (reader: Reader) => T): [T, Uint8Array] {
    const start = this.#offset;
    const value = read(this);
    return [value, this.#bytes.subarray(start, this.#offset)];
  }

  expectEnd(): void {
    if (this.remaining > 0) throw this.#malformed('it has trailing bytes');
  }

  #uint(size: number): number {
    let value = 0;
    for (let at = this.#advance(size); at < this.#offset; at++) value = value * 256 + (this.#bytes[at] ?? 0);
    return value;
  }

  #vector(length: number, min: number, max: number): Uint8Array {
    if (length < min || length > max) throw this.#malformed(`a field cannot take ${length} bytes`);
    return this.bytes(length);
  }

  #advance(length: number): number {
    if (length > this.remaining) throw this.#malformed('it ends early');
    this.#offset += length;
    return this.#offset - length;
  }

  #malformed(problem: string): DtlsError {
    return new DtlsError('decode_error', `The peer's ${this.#name} is malformed: ${problem}.`);
  }
}

/** Reads a structure that must fill `bytes` exactly. */
export function readWhole<T>(bytes: Uint8Array, name: string, read: (reader: Reader) => T): T {
  const reader = new Reader(bytes, name);
  const value = read(reader);
  reader.expectEnd();
  return value;
}
