import { copyBytes, EMPTY, equalBytes } from '../base/bytes.js';
import { putUint } from '../codec/writer.js';
import type { Mask } from '../crypto/provider.js';
import type { Opened, RecordProtection } from './protection.js';
import { type ContentType, type RecordHeader, Unified, type WireRecord } from './record.js';
import type { RecordCipher, TrafficKeys } from './record-cipher.js';
import { allocate } from './slab.js';

/** The flags, a 16-bit sequence number and the length. */
const HEADER_SIZE = 5;
const SAMPLE_SIZE = 16;
/** How many spans of 16 bits the records of one key can cover. */
const MAX_WINDOW_OFFSET = 512;

/** The number with these low bits that is closest to `expected` (RFC 9147 §4.2.2). */
export function reconstruct(low: number, bits: number, expected: number): number {
  const span = 2 ** bits;
  const closest = low + span * Math.round((expected - low) / span);
  return closest < 0 ? low : closest;
}

/** The records of DTLS 1.3 (RFC 9147 §4). */
export class UnifiedProtection implements RecordProtection {
  readonly #cipher: RecordCipher;
  readonly #mask: Mask;
  readonly #route: TrafficKeys['route'];
  #expected: number;
  #windowOffset = 0;

  constructor({ cipher, mask, route, firstSequence }: TrafficKeys) {
    this.#expected = firstSequence;
    this.#cipher = cipher;
    this.#mask = mask();
    this.#route = route;
  }

  get overhead(): number {
    return HEADER_SIZE + this.#route.id.length + 1 + this.#cipher.tagSize;
  }

  /** With a short tag, short content is padded so that the mask has a whole sample (RFC 9147 §4.2.3). */
  sizeOf(length: number): number {
    return HEADER_SIZE + this.#route.id.length + Math.max(length + 1 + this.#cipher.tagSize, SAMPLE_SIZE);
  }

  seal({ type, epoch, sequence }: RecordHeader, payload: Uint8Array): Uint8Array {
    const { id } = this.#route;
    const size = HEADER_SIZE + id.length;
    const record = allocate(this.sizeOf(payload.length));
    record[0] =
      Unified.fixed | (id.length > 0 ? Unified.id : 0) | Unified.long | Unified.length | (epoch % 4);
    record.set(id, 1);
    putUint(record, size - 4, 2, sequence % 2 ** 16);
    putUint(record, size - 2, 2, record.length - size);
    this.#cipher.seal(record, size, sequence, { type: type as ContentType, payload });
    this.#toggle(record, size - 4, 2, record.subarray(size));
    return record;
  }

  open({ unifiedHeader, connectionId = EMPTY, payload }: WireRecord): Opened | undefined {
    if (!unifiedHeader || payload.length < SAMPLE_SIZE || !equalBytes(connectionId, this.#route.id)) {
      return undefined;
    }
    const header = copyBytes(unifiedHeader);
    const size = (header[0] ?? 0) & Unified.long ? 2 : 1;
    const low = this.#toggle(header, 1 + connectionId.length, size, payload);
    let sequence = reconstruct(low, 8 * size, this.#expected);
    let content = this.#cipher.open(header, sequence, payload);
    if (content === undefined) {
      // After a long outage, the sequence number may lie whole spans of its low bits ahead. Each record that fails is
      // tried again, one span further ahead than the last.
      this.#windowOffset = (this.#windowOffset % MAX_WINDOW_OFFSET) + 1;
      sequence += this.#windowOffset * 256 ** size;
      content = this.#cipher.open(header, sequence, payload);
    }
    if (content === undefined) return undefined;
    this.#windowOffset = 0;
    this.#expected = Math.max(this.#expected, sequence + 1);
    return { type: content.type, payload: content.payload, sequence };
  }

  /** Encrypts or decrypts the sequence number in place, and returns the result (RFC 9147 §4.2.3). */
  #toggle(header: Uint8Array, offset: number, size: number, ciphertext: Uint8Array): number {
    const mask = this.#mask(ciphertext.subarray(0, SAMPLE_SIZE));
    let number = 0;
    for (let i = 0; i < size; i++) {
      number = 256 * number + (header[offset + i] = (header[offset + i] ?? 0) ^ (mask[i] ?? 0));
    }
    return number;
  }
}
