import { plainRecord } from './codec.js';
import {
  type Content,
  isContentType,
  RECORD_HEADER_SIZE,
  type RecordHeader,
  type WireRecord,
} from './record.js';

/** With the record's number, where its header hides that. The type may be none that we know. */
export type Opened = Content & { readonly sequence?: number };

/** Where the records of TLS and DTLS differ. */
export interface RecordFraming {
  /** Gives the records of `protection`, which are those of DTLS 1.2, this protocol's header. */
  reframe(protection: RecordProtection): RecordProtection;
}

/** How one version protects the records of one direction under one key. */
export interface RecordProtection {
  /** The bytes that a record takes beyond its content, header included. With a block cipher, the most that it takes. */
  readonly overhead: number;
  /** The size of a record with so much content, where padding makes that differ from the sum with `overhead`. */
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
