import type { Address } from '../base/address.js';
import { DtlsError } from '../base/errors.js';
import { NO_PROTECTION, type RecordFraming, type RecordProtection } from './protection.js';
import { type Content, DTLS_1_2, MAX_PLAINTEXT, MAX_SEQUENCE } from './record.js';

/** The keys that decrypt the peer's records of one epoch. The `handshake` operator emits them. */
export interface ReadEpoch {
  /** The epoch's number, which goes up with each change of keys. */
  readonly number: number;
  /** @internal Set in 1.3, where records do not name their epoch in full, and no ChangeCipherSpec announces it. */
  readonly protocol?: '1.3';
  /** @internal The epoch is only for the handshake, and carries no data, heartbeats or path messages. */
  readonly isForHandshake?: boolean;
  /** @internal */
  readonly protection: RecordProtection;
  /** @internal Records below this number went to the server that had the session before. */
  readonly firstSequence?: number;
  /** @internal How many records have failed authentication under this key, here and on earlier servers. */
  forgeries?: number;
  /** @internal The largest content that the peer may send. Default: 2^14. */
  readonly maxContent?: number;
  /** @internal How many records may fail authentication before the key is unsafe (RFC 9325 §4.4). */
  readonly maxForgeries?: number;
}

/** Epoch 0, in which records travel unprotected. A handshake begins by reading with it. */
export const PLAIN_READ_EPOCH: ReadEpoch = { number: 0, protection: NO_PROTECTION };

export interface Selected {
  readonly protocol: '1.3';
  /** @internal The client may be sending early data, which we cannot read. */
  readonly hasEarlyData?: boolean;
}

/** The keys that `openRecords` or `openStream` is to read with from now on. */
export interface ReadKeys {
  /** The epochs to read. Records of any other epoch are dropped, unless that epoch is `awaited`. */
  readonly epochs: readonly ReadEpoch[];
  /**
   * The epoch that a handshake under way leads to. Its records are held until `epochs` has its keys. Its data and
   * close_notify are held until it is no longer awaited, so keep this set until the peer's Finished has verified
   * (RFC 6347 §4.2.4).
   */
  readonly awaited?: number | undefined;
  /** @internal The version that a handshake under way has selected, if that changes how records are read. */
  readonly selected?: Selected | undefined;
  /** @internal The bytes that held records may take in this handshake, in place of the stage's own limit. */
  readonly holdLimit?: number | undefined;
}

export interface WriteEpochOptions {
  readonly firstSequence?: number;
  readonly maxContent?: number;
  readonly maxRecords?: number;
}

/**
 * A key for outbound records, together with its sequence number. They are one object, so that no code can use a nonce
 * twice. The `handshake` operator makes these objects.
 */
export class WriteEpoch {
  /** The epoch's number, which goes up with each change of keys. */
  readonly number: number;
  #maxContent: number;
  #maxRecords: number;
  /** `takeWarning` is true once no more records than this are left. */
  #warnAt: number;
  readonly #protection: RecordProtection;
  #sequence: number;

  /** @internal With no arguments, the unprotected epoch 0. */
  constructor(number = 0, protection = NO_PROTECTION, options: WriteEpochOptions = {}) {
    this.number = number;
    this.#protection = protection;
    this.#sequence = options.firstSequence ?? 0;
    this.#maxContent = options.maxContent ?? MAX_PLAINTEXT;
    this.#maxRecords = options.maxRecords ?? MAX_SEQUENCE + 1;
    this.#warnAt = Math.floor(this.#maxRecords / 4);
  }

  /** @internal */
  static plain(dialect: RecordFraming, firstSequence = 0): WriteEpoch {
    return new WriteEpoch(0, dialect.reframe(NO_PROTECTION), { firstSequence });
  }

  /** @internal The number that the next record gets. */
  get sequence(): number {
    return this.#sequence;
  }

  /** @internal The records that the key may still protect. */
  get remaining(): number {
    return this.#maxRecords - this.#sequence;
  }

  /** @internal True once when a quarter of the key's records is left, once at an eighth, and so on. */
  takeWarning(): boolean {
    if (this.remaining > this.#warnAt) return false;
    this.#warnAt = Math.floor(this.remaining / 2);
    return true;
  }

  /**
   * @internal Leaves the key to another server, and returns the first sequence number that the other server may use. At
   * most one more record can be sealed here, whatever is still on its way out.
   */
  handOver(): number {
    return (this.#maxRecords = Math.min(this.#maxRecords, this.#sequence + 1));
  }

  /** The largest content that the peer takes. */
  get maxContent(): number {
    return this.#maxContent;
  }

  /** @internal Lowers `maxContent`. In 1.3 a client learns the peer's limit only after it has made its first keys. */
  limitContent(size: number): void {
    this.#maxContent = Math.min(this.#maxContent, size);
  }

  /** The bytes that a record takes beyond its content. Under CBC it may take up to 15 fewer. */
  get overhead(): number {
    return this.#protection.overhead;
  }

  /** @internal The size of a record with `length` bytes of content, padding included. */
  sizeOf(length: number): number {
    return this.#protection.sizeOf?.(length) ?? this.overhead + length;
  }

  /** @internal Throws `key_exhausted` rather than overuse the key or let the sequence number wrap (RFC 6347 §4.1). */
  seal({ type, payload, onSealed }: Omit<Plaintext, 'epoch'>): Uint8Array {
    if (this.remaining <= 0) throw keyExhausted();
    const header = { type, version: DTLS_1_2, epoch: this.number, sequence: this.#sequence++ };
    onSealed?.(header.sequence);
    return this.#protection.seal(header, payload);
  }
}

export function keyExhausted(): DtlsError {
  return new DtlsError(
    'key_exhausted',
    'The key has protected all the records that it safely can. Connect again, or allow renegotiation.',
  );
}

/** A record on its way out, before it is encrypted. */
export interface Plaintext extends Content {
  /** The key to send it under. Each record names its own, since a flight can span two epochs. */
  readonly epoch: WriteEpoch;
  /** @internal Called with the record's sequence number when it is encrypted. An ACK names the record by that number. */
  readonly onSealed?: (sequence: number) => void;
  /** @internal For a record that leaves alone, to an address other than the peer's. */
  readonly to?: Address;
}

/** Records that leave together, and may share datagrams of up to `datagramSize` bytes. */
export interface Burst<Record = Plaintext> {
  /** The records, in the order in which they are to leave. */
  readonly records: readonly Record[];
  /** The largest datagram to send, in bytes. */
  readonly datagramSize: number;
}
