import type { Address } from '../base/address.js';
import { DtlsError } from '../base/errors.js';
import { keyMismatch } from '../handshake/mismatch.js';
import { checkAlertLevel } from '../messages/alert.js';
import { encodeMessage } from '../messages/message.js';
import { PLAIN_READ_EPOCH, type ReadEpoch, type ReadKeys } from '../record/epoch.js';
import { type Content, ContentType, MAX_PLAINTEXT, type OpenRecord } from '../record/record.js';
import { ByteQueue } from './byte-queue.js';
import { recordOverflow, STREAM_HEADER_SIZE, type StreamRecord, takeMessage, takeRecord } from './framer.js';

/** How much early data is skipped, which is eight times what servers that take early data commonly allow. */
const MAX_SKIPPED = 128 * 1024;
/** Only a link that cannot pause gets near this. */
const MAX_BUFFERED = 4 * 1024 * 1024;
/** RFC 8446 §5.2. */
const MAX_CIPHERTEXT_13 = MAX_PLAINTEXT + 256;

const unexpected = (what: string): DtlsError => new DtlsError('unexpected_message', `The peer sent ${what}.`);

/**
 * The reading half of the TLS record layer. A record does not name its key, so the caller handles each record and sets
 * `keys` before it takes the next. Any fault throws, since nothing can be dropped from a stream.
 */
export class StreamReader {
  keys: ReadKeys = { epochs: [PLAIN_READ_EPOCH] };
  readonly #maxMessage: number;
  readonly #wire = new ByteQueue();
  readonly #handshake = new ByteQueue();
  #epoch = PLAIN_READ_EPOCH;
  #sequence = 0;
  #skipped = 0;

  constructor(maxMessage: number) {
    this.#maxMessage = maxMessage;
  }

  push(bytes: Uint8Array): void {
    if (this.#wire.length > MAX_BUFFERED) {
      throw new DtlsError(
        'limit_exceeded',
        `More than ${MAX_BUFFERED} bytes wait, and the link cannot pause.`,
      );
    }
    this.#wire.push(bytes);
  }

  /** A handshake record holds one whole message, with the header of DTLS and the message_seq 0. */
  take(from: Address): OpenRecord | undefined {
    this.#followKeys();
    for (;;) {
      const message = takeMessage(this.#handshake, this.#maxMessage);
      if (message) {
        return this.#label(ContentType.handshake, encodeMessage({ ...message, sequence: 0 }), from);
      }
      const wire = takeRecord(this.#wire);
      if (wire === undefined) return undefined;
      const content = this.#isIn13 ? this.#open13(wire, from) : this.#open(wire, from);
      const record = content && this.#admit(content, from);
      if (record) return record;
    }
  }

  get #isIn13(): boolean {
    return (this.#epoch.protocol ?? this.keys.selected) !== undefined;
  }

  /** In 1.3 a message changes the keys, and must end its record (RFC 8446 §5.1). */
  #followKeys(): void {
    const newest = this.keys.epochs.at(-1);
    if (newest?.protocol && newest !== this.#epoch) this.#enter(newest);
  }

  #enter(epoch: ReadEpoch): void {
    if (this.#handshake.length > 0) throw unexpected('handshake bytes across a change of keys');
    this.#epoch = epoch;
    this.#sequence = 0;
  }

  /** Returns `undefined` for a record that is skipped: a ChangeCipherSpec or early data (RFC 8446 §5, §4.2.10). */
  #open13(wire: StreamRecord, from: Address): Content | undefined {
    const { type, payload } = wire;
    const { selected } = this.keys;
    const isPlain = this.#epoch.number === 0;
    const isUnused = this.#sequence === 0 && this.#epoch.isForHandshake === true;
    if (type === ContentType.changeCipherSpec) {
      if (selected && this.#handshake.length === 0 && payload.length === 1 && payload[0] === 1) {
        return undefined;
      }
      throw unexpected('a ChangeCipherSpec that 1.3 does not allow');
    }
    if (type !== ContentType.applicationData) {
      // An alert may come unprotected, since a peer that refuses our hello has no keys to send it under.
      if (isPlain || (isUnused && type === ContentType.alert)) return isPlain ? this.#open(wire, from) : wire;
      throw unexpected('an unprotected record after the keys had changed');
    }
    if (payload.length > MAX_CIPHERTEXT_13) throw recordOverflow(payload.length, MAX_CIPHERTEXT_13);
    const maySkip = selected?.hasEarlyData && (isPlain || isUnused);
    if (maySkip && (isPlain || !this.#decrypt(wire, from))) {
      this.#skipped += STREAM_HEADER_SIZE + payload.length;
      if (this.#skipped > MAX_SKIPPED) throw unexpected('too much early data');
      return undefined;
    }
    const content = this.#open(wire, from);
    // Padding counts towards the size limit too (RFC 8446 §5.4).
    const { maxContent = MAX_PLAINTEXT, protection } = this.#epoch;
    const padded = STREAM_HEADER_SIZE + payload.length - protection.overhead;
    if (padded > maxContent) throw recordOverflow(padded, maxContent);
    if (content.type !== ContentType.handshake && this.#handshake.length > 0) {
      throw unexpected('another record inside a handshake message');
    }
    if (content.type === ContentType.changeCipherSpec) throw unexpected('a protected ChangeCipherSpec');
    return content;
  }

  #decrypt(wire: StreamRecord, from: Address): Content | undefined {
    const { number: epoch, protection } = this.#epoch;
    return protection.open({ ...wire, epoch, sequence: this.#sequence, from, index: 0 });
  }

  #open(wire: StreamRecord, from: Address): Content {
    const { number, maxContent = MAX_PLAINTEXT } = this.#epoch;
    const content = this.#decrypt(wire, from);
    if (content === undefined) {
      if (number === 1 && this.#sequence === 0) throw keyMismatch();
      throw new DtlsError('bad_record', 'A record failed authentication: the stream was altered on its way.');
    }
    this.#sequence++;
    if (content.payload.length > maxContent) throw recordOverflow(content.payload.length, maxContent);
    return content;
  }

  #admit({ type, payload }: Content, from: Address): OpenRecord | undefined {
    const record = this.#label(type, payload, from);
    switch (type) {
      case ContentType.handshake:
        // RFC 5246 §6.2.1.
        if (payload.length === 0) throw unexpected('an empty handshake record');
        this.#handshake.push(payload);
        return undefined;
      case ContentType.changeCipherSpec:
        this.#changeCipherSpec(payload);
        return record;
      case ContentType.alert:
        if (payload.length === 0) throw unexpected('an empty alert');
        if (payload.length !== 2) throw new DtlsError('decode_error', "The peer's alert is malformed.");
        checkAlertLevel(payload);
        return record;
      case ContentType.applicationData:
        if (record.epoch === 0 || record.epoch === this.keys.awaited) {
          throw unexpected('data before Finished');
        }
        return payload.length > 0 ? record : undefined;
      case ContentType.heartbeat:
        return record;
      default:
        throw unexpected(`a record of the unknown type ${type}`);
    }
  }

  #changeCipherSpec(payload: Uint8Array): void {
    if (payload.length !== 1 || payload[0] !== 1) {
      throw new DtlsError('decode_error', "The peer's ChangeCipherSpec is malformed.");
    }
    const next = this.keys.epochs.find(({ number }) => number === this.#epoch.number + 1);
    if (next === undefined) throw unexpected('ChangeCipherSpec before there were keys to change to');
    this.#enter(next);
  }

  #label(type: ContentType, payload: Uint8Array, from: Address): OpenRecord {
    const size = STREAM_HEADER_SIZE + payload.length;
    return { type, payload, epoch: this.#epoch.number, sequence: this.#sequence - 1, from, size };
  }
}
