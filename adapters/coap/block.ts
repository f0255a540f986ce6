// What both roles need of RFC 7959.
import { DtlsError } from '../../index.js';
import { type Content, NO_BYTES, sizeOf, uintOf, withOptions } from './message.js';

export const MIN_BLOCK_SIZE = 16;
export const MAX_BLOCK_SIZE = 1024;

const MAX_NUMBER = 2 ** 20 - 1;

type BlockOption = 'Block1' | 'Block2';

/** RFC 7959 §2.2. The reserved size exponent reads as a size above `MAX_BLOCK_SIZE`. */
export interface Block {
  readonly offset: number;
  readonly size: number;
  readonly hasMore: boolean;
}

/** In bytes, for a whole message. */
export interface SizeLimits {
  /** What fits in one datagram now. */
  readonly preferred: number;
  readonly max: number;
}

export function blockOf(content: Content, name: BlockOption): Block | undefined {
  const value = uintOf(content, name);
  if (value === undefined) return undefined;
  const size = MIN_BLOCK_SIZE << (value & 7);
  return { offset: (value >> 4) * size, size, hasMore: (value & 8) !== 0 };
}

export const asksForLaterBlock = (request: Content): boolean => (blockOf(request, 'Block2')?.offset ?? 0) > 0;

export function blockValue({ offset, size, hasMore }: Block): number {
  if (offset / size > MAX_NUMBER) {
    throw new DtlsError('limit_exceeded', `The body is too large for blocks of ${size} bytes.`);
  }
  return (offset / size) * 16 + (hasMore ? 8 : 0) + Math.log2(size / MIN_BLOCK_SIZE);
}

/** Every block but the last must be full (RFC 7959 §2.3). */
export function isWellSized({ size, hasMore }: Block, payload: Buffer): boolean {
  return size <= MAX_BLOCK_SIZE && (!hasMore || payload.length === size);
}

export function checkSize(content: Content, { max }: SizeLimits): void {
  if (sizeOf(content) <= max) return;
  throw new DtlsError('message_too_large', `The options do not fit in a CoAP message of ${max} bytes.`);
}

/** The block of `whole` that starts at `offset`, in the largest size up to `maxSize` that the limits allow. */
export function cutBlock(
  whole: Content,
  name: BlockOption,
  { offset, maxSize }: { offset: number; maxSize: number },
  limits: SizeLimits,
): { block: Block; content: Content } {
  // The overhead allows for the longest block number, so that later blocks can keep the size of the first.
  const overhead = sizeOf(withOptions({ ...whole, payload: NO_BYTES }, { [name]: MAX_NUMBER * 16 })) + 1;
  const limit = overhead + MIN_BLOCK_SIZE <= limits.preferred ? limits.preferred : limits.max;
  let size = MAX_BLOCK_SIZE;
  while (size > MIN_BLOCK_SIZE && (size > maxSize || overhead + size > limit)) size /= 2;
  const block = { offset, size, hasMore: offset + size < whole.payload.length };
  const payload = whole.payload.subarray(offset, offset + size);
  const content = withOptions({ ...whole, payload }, { [name]: blockValue(block) });
  checkSize(content, limits);
  return { block, content };
}

/** Joins blocks in one buffer, so that small blocks cost no more memory than their bytes. */
export class Body {
  readonly #limit: number;
  #buffer = NO_BYTES;
  #length = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.#length);
  }

  /** Returns `false`, and takes nothing, if the body would pass its limit. */
  append(payload: Buffer): boolean {
    const length = this.#length + payload.length;
    if (length > this.#limit) return false;
    if (length > this.#buffer.length) {
      const larger = Buffer.alloc(Math.min(this.#limit, Math.max(length, 2 * this.#length)));
      this.#buffer.copy(larger);
      this.#buffer = larger;
    }
    payload.copy(this.#buffer, this.#length);
    this.#length = length;
    return true;
  }
}
