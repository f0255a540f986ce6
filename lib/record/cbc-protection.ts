import { EMPTY, equalBytes } from '../base/bytes.js';
import { struct } from '../codec/writer.js';
import type { Cbc } from '../crypto/provider.js';
import { macHeader } from './aead-protection.js';
import { readInnerPlaintext, startRecord } from './codec.js';
import type { RecordProtection } from './protection.js';
import { type Content, RECORD_HEADER_SIZE, type RecordHeader, TLS12_CID, type WireRecord } from './record.js';

/** The CBC records of version 1.2, with the Connection ID of their direction unless that is empty. */
export class CbcProtection implements RecordProtection {
  readonly overhead: number;
  readonly #cbc: Cbc;
  readonly #id: Uint8Array | undefined;

  constructor(cbc: Cbc, connectionId: Uint8Array) {
    const id = connectionId.length > 0 ? connectionId : undefined;
    this.#cbc = cbc;
    this.#id = id;
    // An empty plaintext gets the most padding, so its size is the largest overhead.
    this.overhead = RECORD_HEADER_SIZE + cbc.sizeOf(0) + (id ? id.length + 1 : 0);
  }

  sizeOf(length: number): number {
    const id = this.#id;
    return RECORD_HEADER_SIZE + (id?.length ?? 0) + this.#cbc.sizeOf(id ? length + 1 : length);
  }

  seal(header: RecordHeader, payload: Uint8Array): Uint8Array {
    const id = this.#id;
    const sealed = this.#cbc.seal(macHeader(header, id), id ? struct(payload, header.type) : payload);
    const record = startRecord(id ? { connectionId: id, ...header, type: TLS12_CID } : header, sealed.length);
    record.set(sealed, record.length - sealed.length);
    return record;
  }

  open(record: WireRecord): Content | undefined {
    const id = this.#id;
    const { type, payload, connectionId = EMPTY } = record;
    // RFC 9146 §3: once an ID is expected, a record without it is invalid.
    if (id ? !equalBytes(id, connectionId) : type === TLS12_CID) return undefined;
    const inner = this.#cbc.open(macHeader(record, id), payload);
    return inner && (type === TLS12_CID ? readInnerPlaintext(inner) : { type, payload: inner });
  }
}
