import type { Address } from '../address.js';
import { equalBytes } from '../bytes.js';
import { Reader } from '../codec/reader.js';
import { putUint } from '../codec/writer.js';
import type { ReceiveInfo, SendOptions } from '../sctp.js';

/** RFC 5246 §6.2.1, RFC 6520 §6 and RFC 9147 §7. */
export const ContentType = {
  changeCipherSpec: 20,
  alert: 21,
  handshake: 22,
  applicationData: 23,
  heartbeat: 24,
  ack: 26,
} as const;
export type ContentType = (typeof ContentType)[keyof typeof ContentType];

/** The outer type of a record with a Connection ID, whose real type is inside it (RFC 9146 §4). */
export const TLS12_CID = 25;

/** RFC 6347 §4.1. Newer versions have lower numbers. */
export const DTLS_1_0 = 0xfeff;
export const DTLS_1_2 = 0xfefd;
export const DTLS_1_3 = 0xfefc;

/** The first byte of a unified header (RFC 9147 §4). */
export const Unified = { mask: 0xe0, fixed: 0x20, id: 0x10, long: 0x08, length: 0x04 } as const;

export const RECORD_HEADER_SIZE = 13;
/** RFC 5246 §6.2.1. */
export const MAX_PLAINTEXT = 2 ** 14;
export const MAX_SEQUENCE = 2 ** 48 - 1;

/** What a record carries, unprotected. */
export interface Content {
  readonly type: ContentType;
  readonly payload: Uint8Array;
  /** For a message on its way out over SCTP. */
  readonly options?: SendOptions | undefined;
}

export interface RecordHeader {
  readonly type: ContentType | typeof TLS12_CID;
  readonly version: number;
  readonly epoch: number;
  readonly sequence: number;
  /** Present with the type `TLS12_CID`. */
  readonly connectionId?: Uint8Array | undefined;
}

/** A record as it arrived. Nothing in it is authenticated yet. */
export interface WireRecord extends RecordHeader {
  readonly payload: Uint8Array;
  readonly from: Address;
  /** Of a protected record of DTLS 1.3. `epoch` is then its two low bits, and type and sequence are still hidden. */
  readonly unifiedHeader?: Uint8Array | undefined;
  /** Its place in the datagram, from 0. */
  readonly index: number;
  readonly info?: ReceiveInfo | undefined;
}

/** A record that passed its epoch's checks. Epoch 0 has none, so anyone may have sent those. */
export interface OpenRecord extends Content {
  readonly epoch: number;
  readonly sequence: number;
  readonly from: Address;
  /** The bytes that it took on the wire. */
  readonly size: number;
  readonly info?: ReceiveInfo | undefined;
}

export function isContentType(type: number): type is ContentType {
  return type >= ContentType.changeCipherSpec && type <= ContentType.ack && type !== TLS12_CID;
}

/**
 * RFC 9146 §4 and RFC 8446 §5.2: the content, its type, and any number of zeros. The type can be one that we do
 * not know, and is 0 if there is none.
 */
export function readInnerPlaintext(inner: Uint8Array): Content {
  const end = inner.findLastIndex((byte) => byte !== 0);
  return { type: (inner[end] ?? 0) as ContentType, payload: inner.subarray(0, Math.max(end, 0)) };
}

function readUnified(
  reader: Reader,
  first: number,
  idLength: number,
  from: Address,
  index: number,
): WireRecord | undefined {
  const idSize = first & Unified.id ? idLength : 0;
  const size = 1 + idSize + (first & Unified.long ? 2 : 1) + (first & Unified.length ? 2 : 0);
  if (reader.remaining < size || (first & Unified.id && idSize === 0)) return undefined;
  const unifiedHeader = reader.bytes(size);
  const length =
    first & Unified.length
      ? 256 * (unifiedHeader[size - 2] ?? 0) + (unifiedHeader[size - 1] ?? 0)
      : reader.remaining;
  if (length > reader.remaining) return undefined;
  return {
    type: ContentType.applicationData,
    version: DTLS_1_3,
    epoch: first % 4,
    sequence: 0,
    connectionId: idSize > 0 ? unifiedHeader.subarray(1, 1 + idSize) : undefined,
    unifiedHeader,
    payload: reader.bytes(length),
    from,
    index,
  };
}

/**
 * Splits a datagram into records (RFC 6347 §4.1.1). Returns `false` if any of it was no record. Junk is
 * common here, so it does not pay for an exception.
 */
export function readRecords(
  datagram: Uint8Array,
  from: Address,
  each: (record: WireRecord) => void,
  connectionIdLength = 0,
): boolean {
  const reader = new Reader(datagram, 'record');
  let index = 0;
  let clean = true;
  let firstId: Uint8Array | undefined;
  do {
    const first = datagram[datagram.length - reader.remaining] ?? 0;
    if ((first & Unified.mask) === Unified.fixed) {
      const record = readUnified(reader, first, connectionIdLength, from, index++);
      const id = record?.connectionId;
      // A datagram is for one session only.
      if (!record || (id && !equalBytes(id, (firstId ??= id)))) return false;
      each(record);
      continue;
    }
    if (reader.remaining < RECORD_HEADER_SIZE) return false;
    const type = reader.uint8();
    const version = reader.uint16();
    const epoch = reader.uint16();
    const sequence = reader.uint48();
    const hasId = type === TLS12_CID && connectionIdLength > 0;
    if (hasId && reader.remaining < connectionIdLength + 2) return false;
    const connectionId = hasId ? reader.bytes(connectionIdLength) : undefined;
    const length = reader.uint16();
    // Hellos may be labelled 1.0 whatever is negotiated (RFC 6347 §4.2.1).
    const knownVersion = version === DTLS_1_2 || (version === DTLS_1_0 && epoch === 0);
    if (!knownVersion || length > reader.remaining) return false;
    const payload = reader.bytes(length);
    if (isContentType(type)) each({ type, version, epoch, sequence, payload, from, index: index++ });
    else if (hasId && epoch > 0) {
      each({ type, version, epoch, sequence, payload, from, index: index++, connectionId });
    } else clean = false;
  } while (reader.remaining > 0);
  return clean;
}

const SLAB_SIZE = 32 * 1024;
let slab = new Uint8Array(0);
let slabUsed = 0;

/** Zeroed bytes from a shared slab, which costs a fraction of a buffer of their own. For wire bytes only. */
export function allocate(size: number): Uint8Array {
  if (size > SLAB_SIZE / 8) return new Uint8Array(size);
  if (slabUsed + size > slab.length) {
    slab = new Uint8Array(SLAB_SIZE);
    slabUsed = 0;
  }
  return slab.subarray(slabUsed, (slabUsed += size));
}

/** A record with its header written, and `length` bytes behind it still to fill. */
export function startRecord(header: RecordHeader, length: number): Uint8Array {
  const { connectionId } = header;
  const size = RECORD_HEADER_SIZE + (connectionId?.length ?? 0);
  const record = allocate(size + length);
  record[0] = header.type;
  putUint(record, 1, 2, header.version);
  putUint(record, 3, 2, header.epoch);
  putUint(record, 5, 6, header.sequence);
  if (connectionId) record.set(connectionId, 11);
  putUint(record, size - 2, 2, length);
  return record;
}

export function plainRecord(header: RecordHeader, payload: Uint8Array): Uint8Array {
  const record = startRecord(header, payload.length);
  record.set(payload, RECORD_HEADER_SIZE);
  return record;
}
