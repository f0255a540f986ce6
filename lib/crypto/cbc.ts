// A page fetches this module only for a CBC suite. It imports no code, since shared code would become another chunk.
import type { Cbc, CbcParameters, CryptoProvider } from './provider.js';

/** AES-128-CBC over whole blocks, with no padding of its own. */
export type CbcMode = (
  key: Uint8Array,
  iv: Uint8Array,
) => Record<'encrypt' | 'decrypt', (blocks: Uint8Array) => Uint8Array>;

export interface CbcPrimitives extends Pick<CryptoProvider, 'hmac' | 'randomBytes'> {
  readonly mode: CbcMode;
}

/** The block size of AES, which is also the size of the IV. */
const BLOCK = 16;
const MAC_SIZE = 32;
/** The longest padding, including the byte that gives its length. */
const MAX_PADDING = 256;
const HASH_BLOCK = 64;
const ZEROS = new Uint8Array(MAX_PADDING);

/** All ones if `a < b`, and otherwise zero, without a branch. */
const isBelow = (a: number, b: number): number => (a - b) >> 31;

/** How many blocks beyond the first SHA-256 processes for `length` bytes, to which it adds at least nine of padding. */
const hashBlocks = (length: number): number => (length + 8) >> 6;

/**
 * Returns the size of the padding at the end of `text`, or 0 if the padding is wrong or leaves fewer than `reserved`
 * bytes before it. No branch depends on the bytes.
 */
function paddingOf(text: Uint8Array, reserved: number): number {
  const last = text[text.length - 1] ?? 0;
  let wrong = isBelow(text.length - reserved, last + 1) & 1;
  for (let back = Math.min(text.length, MAX_PADDING); back > 0; back--) {
    wrong |= isBelow(back, last + 2) & ((text[text.length - back] ?? 0) ^ last);
  }
  return (last + 1) & isBelow(wrong, 1);
}

/**
 * Returns 0 only if `text` has `mac` at `offset`. It reads every byte that the MAC could occupy, whatever the offset.
 */
function differenceAt(text: Uint8Array, offset: number, mac: Uint8Array): number {
  let difference = 0;
  for (let at = Math.max(0, text.length - MAC_SIZE - MAX_PADDING); at < text.length; at++) {
    const isInside = ~isBelow(at, offset) & isBelow(at, offset + MAC_SIZE);
    difference |= isInside & ((text[at] ?? 0) ^ (mac[(at - offset) & (MAC_SIZE - 1)] ?? 0));
  }
  return difference;
}

/** The block cipher records of RFC 5246 §6.2.3.2, and those of RFC 7366 §3. */
export class CbcHmac implements Cbc {
  readonly #primitives: CbcPrimitives;
  readonly #key: Uint8Array;
  readonly #macKey: Uint8Array;
  /** The bytes of MAC that are encrypted: all or none. */
  readonly #innerMac: number;

  constructor(primitives: CbcPrimitives, { key, macKey, encryptThenMac }: CbcParameters) {
    this.#primitives = primitives;
    this.#key = new Uint8Array(key);
    this.#macKey = new Uint8Array(macKey);
    this.#innerMac = encryptThenMac ? 0 : MAC_SIZE;
  }

  /**
   * The padding is the least possible (RFC 8449 §4.1). The MAC is whole blocks, so the size is the same in both modes.
   */
  sizeOf(length: number): number {
    return BLOCK + length + (BLOCK - (length % BLOCK)) + MAC_SIZE;
  }

  seal(header: Uint8Array, plaintext: Uint8Array): Uint8Array {
    const { length } = plaintext;
    const sealed = new Uint8Array(this.sizeOf(length));
    const end = sealed.length - MAC_SIZE + this.#innerMac;
    const iv = this.#primitives.randomBytes(BLOCK);
    const text = new Uint8Array(end - BLOCK).fill(BLOCK - 1 - (length % BLOCK));
    text.set(plaintext);
    if (this.#innerMac) text.set(this.#mac(header, plaintext, length), length);
    sealed.set(iv);
    sealed.set(this.#primitives.mode(this.#key, iv).encrypt(text), BLOCK);
    if (!this.#innerMac) sealed.set(this.#mac(header, sealed, end), end);
    return sealed;
  }

  open(header: Uint8Array, sealed: Uint8Array): Uint8Array | undefined {
    if (sealed.length < this.sizeOf(0) || sealed.length % BLOCK !== 0) return undefined;
    if (this.#innerMac) return this.#checkInnerMac(header, this.#decrypt(sealed, sealed.length));
    // The length that this MAC covers leaves out the MAC itself, as in the GenericBlockCipher of RFC 7366.
    const end = sealed.length - MAC_SIZE;
    if (differenceAt(sealed, end, this.#mac(header, sealed, end)) !== 0) return undefined;
    const text = this.#decrypt(sealed, end);
    const padding = paddingOf(text, 0);
    return padding > 0 ? text.slice(0, -padding) : undefined;
  }

  /**
   * Nothing has authenticated `text`, so the time that this takes must not reveal its padding. Wrong padding counts as
   * none. A second HMAC hashes as many blocks as the padding has saved the first HMAC, so the total is constant.
   */
  #checkInnerMac(header: Uint8Array, text: Uint8Array): Uint8Array | undefined {
    const padding = paddingOf(text, MAC_SIZE);
    const longest = text.length - MAC_SIZE;
    const length = longest - padding;
    const mac = this.#mac(header, text, length);
    const spared = hashBlocks(header.length + 2 + longest) - hashBlocks(header.length + 2 + length);
    this.#primitives.hmac('sha256', this.#macKey, ZEROS.subarray(0, HASH_BLOCK * spared));
    return (differenceAt(text, length, mac) | isBelow(padding, 1)) === 0 ? text.slice(0, length) : undefined;
  }

  #decrypt(sealed: Uint8Array, end: number): Uint8Array {
    return this.#primitives.mode(this.#key, sealed.subarray(0, BLOCK)).decrypt(sealed.subarray(BLOCK, end));
  }

  /** The MAC of the first `length` bytes of `data`. All of `data` is copied, since `length` may be a secret. */
  #mac(header: Uint8Array, data: Uint8Array, length: number): Uint8Array {
    const start = header.length + 2;
    const input = new Uint8Array(start + data.length);
    input.set(header);
    input.set([length >> 8, length], header.length);
    input.set(data, start);
    return this.#primitives.hmac('sha256', this.#macKey, input.subarray(0, start + length));
  }
}
