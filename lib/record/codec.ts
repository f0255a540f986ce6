import type { Address } from '../base/address.js';
import { equalBytes, partOf } from '../base/bytes.js';
import { Reader } from '../codec/reader.js';
import { putUint } from '../codec/writer.js';
import {
  ContentType,
  TLS12_CID,
  DTLS_1_2,
  DTLS_1_3,
  Unified,
  RECORD_HEADER_SIZE,
  type Content,
  type RecordHeader,
  type WireRecord,
  isContentType,
  isDtlsVersion,
} from './record.js';
import { allocate } from './slab.js';

/**
 * RFC 9146 §4 and RFC 8446 §5.2: the content, its type, and any number of zeros. The type can be one that we do
 * not know, and is 0 if there is none.
 */
export function readInnerPlaintext(inner: Uint8Array): Content {
  const end = inner.findLastIndex((byte) => byte !== 0);
  return { type: (inner[end] ?? 0) as ContentType, payload: partOf(inner, 0, Math.max(end, 0)) };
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
 * Splits a datagram into records (RFC 6347 §4.1.1). Returns `false` if any part of the datagram was not a record. Junk
 * is common here, and an exception would cost too much.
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
      // All records of a datagram must have the same Connection ID, since a datagram is for one session only.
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
    // The version in a hello's record header does not bind the negotiation (RFC 5246 §E.1, RFC 9147 §4).
    const knownVersion = version === DTLS_1_2 || (epoch === 0 && isDtlsVersion(version));
    if (!knownVersion || length > reader.remaining) return false;
    const payload = reader.bytes(length);
    if (isContentType(type)) each({ type, version, epoch, sequence, payload, from, index: index++ });
    else if (hasId && epoch > 0) {
      each({ type, version, epoch, sequence, payload, from, index: index++, connectionId });
    } else clean = false;
  } while (reader.remaining > 0);
  return clean;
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
