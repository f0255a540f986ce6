import { Reader } from '../codec/reader.js';
import { struct, uint16, uint48, vector16 } from '../codec/writer.js';
import { fragmentBurst } from '../messages/fragmenter.js';
import type { Burst, Plaintext, WriteEpoch } from '../record/epoch.js';
import { ContentType, type OpenRecord } from '../record/record.js';
import { HANDSHAKE_EPOCH } from './epochs.js';

export type RecordNumber = Pick<OpenRecord, 'epoch' | 'sequence'>;

const ENTRY_SIZE = 16;

/** The ACKs that list these records (RFC 9147 §7), in as many records as their size calls for. */
export function ackBurst(numbers: readonly RecordNumber[], epoch: WriteEpoch, datagramSize: number): Burst {
  const room = Math.min(datagramSize - epoch.overhead, epoch.maxContent) - 2;
  const count = Math.max(1, Math.floor(room / ENTRY_SIZE));
  const entries = numbers
    .toSorted((a, b) => a.epoch - b.epoch || a.sequence - b.sequence)
    .map((number) => [uint16(0), uint48(number.epoch), uint16(0), uint48(number.sequence)]);
  const records = [];
  while (entries.length > 0) {
    records.push({ type: ContentType.ack, payload: struct(vector16(entries.splice(0, count))), epoch });
  }
  return { records, datagramSize };
}

/** `undefined` if it is malformed. */
export function decodeAck(payload: Uint8Array): RecordNumber[] | undefined {
  const reader = new Reader(payload, 'ACK');
  if (payload.length % ENTRY_SIZE !== 2 || reader.uint16() !== reader.remaining) return undefined;
  const uint64 = (): number => reader.uint16() * 2 ** 48 + reader.uint48();
  return Array.from({ length: reader.remaining / ENTRY_SIZE }, () => ({
    epoch: uint64(),
    sequence: uint64(),
  }));
}

/** A record of a flight. If it is later cut into smaller `pieces`, a late ACK for the record settles them all. */
interface Part extends Plaintext {
  readonly pieces: Part[];
}

/** How many sent records are remembered. That is far more than a flight has in all its transmissions. */
const MAX_SENT_RECORDS = 4096;

/** Our handshake messages that the peer has not acknowledged, and the records that carried them (RFC 9147 §7.2). */
export class UnackedRecords {
  /** The set exists only while a record is pending, since most sessions are idle. */
  #pending: Set<Part> | undefined;
  #sent: Map<string, Part> | undefined;
  #mayRetransmitEarly = false;

  get isSettled(): boolean {
    return !this.#pending?.size;
  }

  /** Whether a record of this epoch awaits its ACK. */
  awaits(epoch: number): boolean {
    return [...(this.#pending ?? [])].some((record) => record.epoch.number === epoch);
  }

  add(records: readonly Plaintext[]): void {
    for (const record of records) (this.#pending ??= new Set()).add({ ...record, pieces: [] });
  }

  clear(): void {
    this.#pending = undefined;
    this.#sent = undefined;
  }

  /** What is left to send, cut to size here so that each record's number can be noted as it is sealed. */
  burst(datagramSize: number, cause: 'timer' | 'ack' = 'timer'): Burst {
    this.#mayRetransmitEarly = cause === 'timer';
    // A piece is a copy of its record with another payload, so its `pieces` is still the list of that record.
    const cut = fragmentBurst({ records: [...(this.#pending ?? [])], datagramSize }).records as Part[];
    const parts = cut.map((one) => {
      if (this.#pending?.has(one)) return one;
      const piece = { ...one, pieces: [] };
      one.pieces.push(piece);
      return piece;
    });
    this.#pending &&= new Set(parts);
    const records = parts.map((record) => ({
      ...record,
      onSealed: (sequence: number) => {
        if (!this.#sent || this.#sent.size >= MAX_SENT_RECORDS) this.#sent = new Map();
        this.#sent.set(`${record.epoch.number} ${sequence}`, record);
      },
    }));
    return { records, datagramSize };
  }

  /**
   * Settles the records that an ACK names, and returns whether the rest should be sent again ahead of the timer. That
   * happens at most once for each of the timer's transmissions, so that ACKs cannot start a storm. Anyone can forge an
   * unprotected ACK, so such an ACK counts only for records of epoch 0.
   */
  acknowledge(numbers: readonly RecordNumber[], isProtected: boolean): boolean {
    const before = this.#pending?.size ?? 0;
    let hasHandshake = false;
    for (const { epoch, sequence } of numbers) {
      const key = `${epoch} ${sequence}`;
      const record = isProtected || epoch === 0 ? this.#sent?.get(key) : undefined;
      if (!record) continue;
      this.#sent?.delete(key);
      this.#settle(record);
      // A server reads under the keys for data only once it has our whole handshake.
      hasHandshake ||= epoch > HANDSHAKE_EPOCH;
    }
    if (hasHandshake) {
      for (const part of this.#pending ?? []) if (part.epoch.number <= HANDSHAKE_EPOCH) this.#settle(part);
    }
    if (this.isSettled) this.clear();
    // An empty ACK says that the peer has received records which it could not read yet.
    const isNews = numbers.length === 0 || (this.#pending?.size ?? 0) < before;
    return isNews && !this.isSettled && this.#mayRetransmitEarly;
  }

  #settle(part: Part): void {
    this.#pending?.delete(part);
    for (const piece of part.pieces) this.#settle(piece);
  }
}
