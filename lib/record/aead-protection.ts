import { bytesToBinary, EMPTY, equalBytes } from '../base/bytes.js';
import { putUint, struct } from '../codec/writer.js';
import { type Aead, AEAD_SIZES, type AeadName } from '../crypto/provider.js';
import { readInnerPlaintext, startRecord } from './codec.js';
import type { RecordProtection } from './protection.js';
import { type Content, RECORD_HEADER_SIZE, type RecordHeader, TLS12_CID, type WireRecord } from './record.js';

const NONCE_SIZE = 12;
/** The size of a record's counter, which is its epoch and its sequence number. */
const COUNTER_SIZE = 8;
const SALT_SIZE = NONCE_SIZE - COUNTER_SIZE;
const SEQ_NUM_PLACEHOLDER = new Uint8Array(COUNTER_SIZE).fill(0xff);

/**
 * The size of the IV in the key block. GCM and CCM send the rest of the nonce in each record (RFC 5288 §3,
 * RFC 6655 §3). ChaCha20 derives the whole nonce (RFC 7905 §2).
 */
export function fixedIvSize(aead: AeadName): number {
  return aead === 'chacha20-poly1305' ? NONCE_SIZE : SALT_SIZE;
}

// All sessions share these buffers. Each is filled and used within one synchronous call, and an Aead keeps neither.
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

/** RFC 9146 §5.3. The counter and version are taken from the ordinary additional data, which is filled first. */
function aadWithId(id: Uint8Array): Uint8Array {
  const [counter, version, length] = [aad.subarray(0, 8), aad.subarray(9, 11), aad.subarray(11)];
  return struct(SEQ_NUM_PLACEHOLDER, TLS12_CID, id.length, TLS12_CID, version, counter, id, length);
}

/**
 * Returns the part of a CBC record's MAC input that comes before the length. It equals the additional data of an AEAD
 * record without the length (RFC 5246 §6.2.3.1, RFC 9146 §5).
 */
export function macHeader(header: RecordHeader, id: Uint8Array | undefined): Uint8Array {
  fillAad(header, 0);
  return (id ? aadWithId(id) : aad).slice(0, -2);
}

/** The AEAD records of version 1.2, with the Connection ID of their direction unless that is empty. */
export class AeadProtection implements RecordProtection {
  readonly overhead: number;
  readonly #aead: Aead;
  readonly #iv: string;
  readonly #id: Uint8Array | undefined;
  readonly #explicitSize: number;
  /** The explicit nonce and the tag. */
  readonly #expansion: number;

  constructor(name: AeadName, aead: Aead, iv: Uint8Array, connectionId = EMPTY) {
    this.#aead = aead;
    this.#iv = bytesToBinary(iv);
    this.#id = connectionId.length > 0 ? connectionId : undefined;
    this.#explicitSize = NONCE_SIZE - iv.length;
    this.#expansion = this.#explicitSize + AEAD_SIZES[name].tag;
    this.overhead = RECORD_HEADER_SIZE + this.#expansion + (this.#id ? this.#id.length + 1 : 0);
  }

  seal(header: RecordHeader, payload: Uint8Array): Uint8Array {
    const id = this.#id;
    const inner = id ? struct(payload, header.type) : payload;
    const length = this.#expansion + inner.length;
    const record = startRecord(id ? { connectionId: id, ...header, type: TLS12_CID } : header, length);
    const start = record.length - length;
    fillAad(header, inner.length);
    // The counter is the explicit nonce, as RFC 9325 §7.2.1 advises.
    for (let i = 0; i < this.#explicitSize; i++) record[start + i] = aad[i] ?? 0;
    this.#fillNonce(aad);
    this.#aead.seal(nonce, id ? aadWithId(id) : aad, inner, record, start + this.#explicitSize);
    return record;
  }

  open(record: WireRecord): Content | undefined {
    const id = this.#id;
    const { type, payload, connectionId = EMPTY } = record;
    // RFC 9146 §3: once an ID is expected, a record without it is invalid.
    if (payload.length < this.#expansion || (id ? !equalBytes(id, connectionId) : type === TLS12_CID)) {
      return undefined;
    }
    fillAad(record, payload.length - this.#expansion);
    this.#fillNonce(this.#explicitSize > 0 ? payload : aad);
    const inner = this.#aead.open(nonce, id ? aadWithId(id) : aad, payload.subarray(this.#explicitSize));
    return inner && (type === TLS12_CID ? readInnerPlaintext(inner) : { type, payload: inner });
  }

  /**
   * The nonce is the IV, padded with zeros, XOR the first eight bytes of `counter`. That one formula serves both the
   * explicit nonce of GCM and CCM, and the derived nonce of ChaCha20.
   */
  #fillNonce(counter: Uint8Array): void {
    for (let i = 0; i < NONCE_SIZE; i++) {
      const fixed = i < this.#iv.length ? this.#iv.charCodeAt(i) : 0;
      nonce[i] = i < SALT_SIZE ? fixed : fixed ^ (counter[i - SALT_SIZE] ?? 0);
    }
  }
}
