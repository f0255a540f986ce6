import { copyBytes } from '../bytes.js';
import { putUint } from '../codec/writer.js';
import { type Aead, AEAD_SIZES, type AeadName } from '../crypto/provider.js';
import type { RecordProtection } from '../record/epoch.js';
import { RECORD_HEADER_SIZE, type RecordHeader, startRecord, type WireRecord } from '../record/record.js';

const NONCE_SIZE = 12;
/** Epoch and sequence number. */
const COUNTER_SIZE = 8;
const SALT_SIZE = NONCE_SIZE - COUNTER_SIZE;

/** GCM and CCM send the rest of the nonce (RFC 5288 §3, RFC 6655 §3). ChaCha20 derives all of it (RFC 7905 §2). */
export function fixedIvSize(aead: AeadName): number {
  return aead === 'chacha20-poly1305' ? NONCE_SIZE : SALT_SIZE;
}

// Shared by all sessions: each is filled and used within one synchronous call, and an Aead keeps neither.
const nonce = new Uint8Array(NONCE_SIZE);
const aad = new Uint8Array(COUNTER_SIZE + 5);

/** RFC 5246 §6.2.3.3, with the epoch in the sequence number (RFC 6347 §4.1.2.1). */
function fillAad(header: RecordHeader, length: number): void {
  putUint(aad, 0, 2, header.epoch);
  putUint(aad, 2, 6, header.sequence);
  aad[COUNTER_SIZE] = header.type;
  putUint(aad, COUNTER_SIZE + 1, 2, header.version);
  putUint(aad, COUNTER_SIZE + 3, 2, length);
}

/** The AEAD records of version 1.2. */
export class AeadProtection implements RecordProtection {
  readonly overhead: number;
  readonly #aead: Aead;
  readonly #iv: Uint8Array;
  readonly #explicitSize: number;

  constructor(name: AeadName, aead: Aead, iv: Uint8Array) {
    this.#aead = aead;
    this.#iv = copyBytes(iv);
    this.#explicitSize = NONCE_SIZE - iv.length;
    this.overhead = RECORD_HEADER_SIZE + this.#explicitSize + AEAD_SIZES[name].tag;
  }

  seal(header: RecordHeader, payload: Uint8Array): Uint8Array {
    const record = startRecord(header, this.overhead - RECORD_HEADER_SIZE + payload.length);
    fillAad(header, payload.length);
    // The counter is the explicit nonce, as RFC 9325 §7.2.1 advises.
    for (let i = 0; i < this.#explicitSize; i++) record[RECORD_HEADER_SIZE + i] = aad[i] ?? 0;
    this.#fillNonce(aad);
    this.#aead.seal(nonce, aad, payload, record, RECORD_HEADER_SIZE + this.#explicitSize);
    return record;
  }

  open(record: WireRecord): Uint8Array | undefined {
    const length = record.payload.length + RECORD_HEADER_SIZE - this.overhead;
    if (length < 0) return undefined;
    fillAad(record, length);
    this.#fillNonce(this.#explicitSize > 0 ? record.payload : aad);
    return this.#aead.open(nonce, aad, record.payload.subarray(this.#explicitSize));
  }

  /** The IV, padded with zeros, XOR the eight bytes that `counter` starts with. That covers both layouts. */
  #fillNonce(counter: Uint8Array): void {
    for (let i = 0; i < NONCE_SIZE; i++) {
      const fixed = i < this.#iv.length ? (this.#iv[i] ?? 0) : 0;
      nonce[i] = i < SALT_SIZE ? fixed : fixed ^ (counter[i - SALT_SIZE] ?? 0);
    }
  }
}
