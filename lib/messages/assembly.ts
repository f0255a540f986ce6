import type { Fragment } from './message.js';

/** One message being put together by byte range. A fragment costs time in proportion to its bytes. */
export class Assembly {
  readonly type: number;
  readonly body: Uint8Array;
  /** One bit for each byte. A message that comes whole needs none. */
  #arrived: Uint8Array | undefined;
  #missing: number;

  constructor({ type, length }: Fragment) {
    this.type = type;
    this.body = new Uint8Array(length);
    this.#missing = length;
  }

  /** The bytes that the assembly of a message of this length takes. */
  static sizeOf(length: number): number {
    return length + Math.ceil(length / 8);
  }

  get complete(): boolean {
    return this.#missing === 0;
  }

  fits(fragment: Fragment): boolean {
    return fragment.type === this.type && fragment.length === this.body.length;
  }

  /** Fragments may overlap (RFC 6347 §4.2.3). */
  add({ offset, bytes }: Fragment): void {
    this.body.set(bytes, offset);
    if (bytes.length === this.body.length) this.#missing = 0;
    if (this.complete) return;
    const arrived = (this.#arrived ??= new Uint8Array(Math.ceil(this.body.length / 8)));
    for (let at = offset; at < offset + bytes.length; at++) {
      const before = arrived[at >> 3] ?? 0;
      const after = before | (1 << (at & 7));
      if (after !== before) this.#missing--;
      arrived[at >> 3] = after;
    }
  }
}
