import { DtlsError } from '../errors.js';
import {
  type Content,
  DTLS_1_2,
  MAX_SEQUENCE,
  plainRecord,
  RECORD_HEADER_SIZE,
  type RecordHeader,
  type WireRecord,
} from './record.js';

/** How one version protects the records of one direction under one key. */
export interface RecordProtection {
  /** The bytes that a record takes beyond its content, header included. */
  readonly overhead: number;
  /** Returns the whole record. */
  seal(header: RecordHeader, payload: Uint8Array): Uint8Array;
  /** Returns the content, or `undefined` if the record is not authentic. */
  open(record: WireRecord): Uint8Array | undefined;
}

const NO_PROTECTION: RecordProtection = {
  overhead: RECORD_HEADER_SIZE,
  seal: plainRecord,
  open: (record) => record.payload,
};

export interface ReadEpoch {
  readonly number: number;
  readonly protection: RecordProtection;
}

export const PLAIN_READ_EPOCH: ReadEpoch = { number: 0, protection: NO_PROTECTION };

/** A key and its sequence number. They are one object, so that no code path can use a nonce twice. */
export class WriteEpoch {
  readonly number: number;
  readonly #protection: RecordProtection;
  #sequence: number;

  /** With no arguments, the unprotected epoch 0. */
  constructor(number = 0, protection = NO_PROTECTION, firstSequence = 0) {
    this.number = number;
    this.#protection = protection;
    this.#sequence = firstSequence;
  }

  /** The epoch 0 of a server, which goes on from the record number of the hello (RFC 6347 §4.2.1). */
  static answering(hello: RecordHeader): WriteEpoch {
    return new WriteEpoch(0, NO_PROTECTION, hello.sequence);
  }

  /** The number that the next record gets. */
  get sequence(): number {
    return this.#sequence;
  }

  get overhead(): number {
    return this.#protection.overhead;
  }

  /** Throws `sequence_exhausted` sooner than wrap (RFC 6347 §4.1). */
  seal({ type, payload }: Content): Uint8Array {
    if (this.#sequence > MAX_SEQUENCE) {
      throw new DtlsError('sequence_exhausted', 'Every record number of this key is used. Connect again.');
    }
    const header = { type, version: DTLS_1_2, epoch: this.number, sequence: this.#sequence++ };
    return this.#protection.seal(header, payload);
  }
}

/** Content on its way out. It names its epoch, since a retransmitted flight can span two. */
export interface Plaintext extends Content {
  readonly epoch: WriteEpoch;
}

/** Records that leave together, and may share datagrams of up to `datagramSize` bytes. */
export interface Burst<Record = Plaintext> {
  readonly records: readonly Record[];
  readonly datagramSize: number;
}
