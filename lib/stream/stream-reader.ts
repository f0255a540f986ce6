import type { Address } from '../address.js';
import { decodeAlert } from '../alert.js';
import { DtlsError } from '../errors.js';
import { encodeMessage } from '../handshake/message.js';
import { keyMismatch } from '../handshake/mismatch.js';
import { PLAIN_READ_EPOCH, type ReadKeys } from '../record/epoch.js';
import { type Content, ContentType, MAX_PLAINTEXT, type OpenRecord } from '../record/record.js';
import { ByteQueue } from './byte-queue.js';
import { recordOverflow, STREAM_HEADER_SIZE, takeMessage, takeRecord } from './framer.js';

const unexpected = (what: string): DtlsError => new DtlsError('unexpected_message', `The peer sent ${what}.`);

/**
 * The reading half of the TLS record layer. A record does not name its key, so the caller deals with each one,
 * and sets `keys`, before it takes the next. Whatever is wrong throws: nothing can be dropped from a stream.
 */
export class StreamReader {
  keys: ReadKeys = { epochs: [PLAIN_READ_EPOCH] };
  readonly #maxMessage: number;
  readonly #wire = new ByteQueue();
  readonly #handshake = new ByteQueue();
  #epoch = PLAIN_READ_EPOCH;
  #sequence = 0;

  constructor(maxMessage: number) {
    this.#maxMessage = maxMessage;
  }

  get buffered(): number {
    return this.#wire.length;
  }

  push(bytes: Uint8Array): void {
    this.#wire.push(bytes);
  }

  /** A handshake record holds one whole message, with the header of DTLS and the message_seq 0. */
  take(from: Address): OpenRecord | undefined {
    for (;;) {
      const message = takeMessage(this.#handshake, this.#maxMessage);
      if (message) {
        return this.#label(ContentType.handshake, encodeMessage({ ...message, sequence: 0 }), from);
      }
      const content = this.#open(from);
      if (content === undefined) return undefined;
      const record = this.#admit(content, from);
      if (record) return record;
    }
  }

  #open(from: Address): Content | undefined {
    const record = takeRecord(this.#wire);
    if (record === undefined) return undefined;
    const { number: epoch, protection, maxContent = MAX_PLAINTEXT } = this.#epoch;
    const sequence = this.#sequence++;
    const content = protection.open({ ...record, epoch, sequence, from, index: 0 });
    if (content === undefined) {
      if (epoch === 1 && sequence === 0) throw keyMismatch();
      throw new DtlsError('bad_record', 'A record failed authentication: the stream was altered on its way.');
    }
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
        if (!decodeAlert(payload)) throw new DtlsError('decode_error', "The peer's alert is malformed.");
        return record;
      case ContentType.applicationData:
        if (record.epoch === 0 || record.epoch === this.keys.awaited) {
          throw unexpected('data before Finished');
        }
        return payload.length > 0 ? record : undefined;
      case ContentType.heartbeat:
        return record;
    }
  }

  #changeCipherSpec(payload: Uint8Array): void {
    if (payload.length !== 1 || payload[0] !== 1) {
      throw new DtlsError('decode_error', "The peer's ChangeCipherSpec is malformed.");
    }
    const next = this.keys.epochs.find(({ number }) => number === this.#epoch.number + 1);
    if (next === undefined) throw unexpected('ChangeCipherSpec before there were keys to change to');
    if (this.#handshake.length > 0) throw unexpected('ChangeCipherSpec inside a handshake message');
    this.#epoch = next;
    this.#sequence = 0;
  }

  #label(type: ContentType, payload: Uint8Array, from: Address): OpenRecord {
    const size = STREAM_HEADER_SIZE + payload.length;
    return { type, payload, epoch: this.#epoch.number, sequence: this.#sequence - 1, from, size };
  }
}
