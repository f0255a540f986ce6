import { plainRecord } from './codec.js';
import {
  type Content,
  isContentType,
  RECORD_HEADER_SIZE,
  type RecordHeader,
  type WireRecord,
} from './record.js';

/** A record's content, with its sequence number if the header hides that number. The type may be unknown to us. */
export type Opened = Content & { readonly sequence?: number };

/** Where the records of TLS and DTLS differ. */
export interface RecordFraming {
  /** Wraps `protection`, which makes records of DTLS 1.2, so that its records have this protocol's header. */
  reframe(protection: RecordProtection): RecordProtection;
}

/** How one version protects the records of one direction under one key. */
export interface RecordProtection {
  /** The bytes that a record takes beyond its content, header included. With a block cipher, the most that it takes. */
  readonly overhead: number;
  /** The size of a record with `length` bytes of content. It is needed only if padding makes the overhead vary. */
  sizeOf?(length: number): number;
  /** Returns the whole record. */
  seal(header: RecordHeader, payload: Uint8Array): Uint8Array;
  /** Returns the content, or `undefined` if the record is not authentic. */
  open(record: WireRecord): Opened | undefined;
}

export const NO_PROTECTION: RecordProtection = {
  overhead: RECORD_HEADER_SIZE,
  seal: plainRecord,
  open: ({ type, payload }) => (isContentType(type) ? { type, payload } : undefined),
};
