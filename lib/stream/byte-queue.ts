import { EMPTY } from '../base/bytes.js';

/** A queue of bytes that are pushed and taken in pieces of any size. It never overwrites, so its views stay valid. */
export class ByteQueue {
  #bytes = EMPTY;
  #start = 0;
  #end = 0;

  get length(): number {
    return this.#end - this.#start;
  }

  /** The room doubles, so that a stream cut at every byte still costs time in proportion to its bytes. */
  push(piece: Uint8Array): void {
    const { length } = this;
    if (length === 0) {
      this.#adopt(piece, piece.length);
      return;
    }
    if (this.#end + piece.length > this.#bytes.length) {
      const grown = new Uint8Array(2 * length + piece.length);
      grown.set(this.peek(length));
      this.#adopt(grown, length);
    }
    this.#bytes.set(piece, this.#end);
    this.#end += piece.length;
  }

  /** The caller has checked `length`. */
  peek(count: number): Uint8Array {
    return this.#bytes.subarray(this.#start, this.#start + count);
  }

  take(count: number): Uint8Array {
    const taken = this.peek(count);
    this.#start += count;
    if (this.length === 0) this.#adopt(EMPTY, 0);
    return taken;
  }

  #adopt(bytes: Uint8Array, length: number): void {
    this.#bytes = bytes;
    this.#start = 0;
    this.#end = length;
  }
}
