/* Reads DER by its headers alone, for a CRL, which may have far more nodes than a tree of them should hold. */
import { concatBytes } from '../base/bytes.js';

export interface Element {
  readonly tag: number;
  /** With its header. */
  readonly bytes: Uint8Array;
  readonly content: Uint8Array;
}

/** The element that `bytes` begin with. Throws unless it is whole, with a tag of one byte and a definite length. */
export function firstElement(bytes: Uint8Array): Element {
  const [tag = 0x1f, first = 0x80] = bytes;
  const start = first & 0x80 ? 2 + (first & 0x7f) : 2;
  const length = first & 0x80 ? bytes.subarray(2, start).reduce((sum, digit) => sum * 256 + digit, 0) : first;
  if ((tag & 0x1f) === 0x1f || first === 0x80 || start + length > bytes.length) throw new Error('Not DER');
  return { tag, bytes: bytes.subarray(0, start + length), content: bytes.subarray(start, start + length) };
}

export function* elementsOf(bytes: Uint8Array): Generator<Element, void> {
  for (let rest = bytes; rest.length > 0;) {
    const element = firstElement(rest);
    yield element;
    rest = rest.subarray(element.bytes.length);
  }
}

/** For at most 65,535 bytes. */
export function encodeElement(tag: number, ...parts: Uint8Array[]): Uint8Array {
  const content = concatBytes(...parts);
  const { length } = content;
  const size =
    length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return concatBytes(Uint8Array.of(tag, ...size), content);
}

/** The fields of a SEQUENCE, taken in their order. */
export class Fields {
  readonly #elements: Generator<Element, void>;
  #next: Element | undefined;

  constructor({ content }: Pick<Element, 'content'>) {
    this.#elements = elementsOf(content);
    this.#advance();
  }

  optional(...tags: number[]): Element | undefined {
    const element = this.#next;
    if (!element || !tags.includes(element.tag)) return undefined;
    this.#advance();
    return element;
  }

  required(...tags: number[]): Element {
    const element = this.optional(...tags);
    if (!element) throw new Error('A field is missing');
    return element;
  }

  /** Throws if a field is left. */
  end(): void {
    if (this.#next) throw new Error('A field is unknown');
  }

  #advance(): void {
    this.#next = this.#elements.next().value ?? undefined;
  }
}
