import { concatBytes, EMPTY } from '../bytes.js';
import type { Dialect } from '../dialect.js';
import { WriteEpoch } from '../record/epoch.js';
import { ContentType } from '../record/record.js';
import { type Effect, expectMessage } from './machine.js';
import { type HandshakeMessage, HandshakeType, type MessageName } from './message.js';

/** One side's bookkeeping in a handshake: the transcript, the next message_seq, and the epoch that it writes in. */
export class Dialogue {
  readonly finished = { sent: EMPTY, received: EMPTY };
  /** What a client puts in the hello of a renegotiation. */
  cookie = EMPTY;
  #transcript: Uint8Array[] = [];
  #sequence: number;
  #epoch: WriteEpoch;
  readonly #firstEpoch: number;
  readonly #dialect: Dialect;

  constructor(dialect: Dialect, epoch = WriteEpoch.plain(dialect), firstSequence = 0) {
    this.#dialect = dialect;
    this.#epoch = epoch;
    this.#firstEpoch = epoch.number;
    this.#sequence = firstSequence;
  }

  get writeEpoch(): WriteEpoch {
    return this.#epoch;
  }

  /** The epoch that this handshake makes keys for. */
  get nextEpoch(): number {
    return this.#firstEpoch + 1;
  }

  /** Every message so far, each as a single fragment. */
  get transcript(): Uint8Array {
    return concatBytes(...this.#transcript);
  }

  /** Checks that `message` is the one named and came under the right keys, records it, and returns its body. */
  receive(message: HandshakeMessage, name: MessageName): Uint8Array {
    expectMessage(message, name, name === 'finished' ? this.nextEpoch : this.#firstEpoch);
    this.#transcript.push(this.#dialect.encodeMessage(message));
    if (name === 'finished') this.finished.received = message.body;
    return message.body;
  }

  send(name: MessageName, body: Uint8Array): Effect {
    const payload = this.#dialect.encodeMessage({
      type: HandshakeType[name],
      sequence: this.#sequence++,
      body,
    });
    this.#transcript.push(payload);
    if (name === 'finished') this.finished.sent = body;
    return { type: 'send', record: { type: ContentType.handshake, payload, epoch: this.#epoch } };
  }

  /** max_fragment_length holds from the hellos on, under whatever key (RFC 6066 §4). */
  limitRecords(length = Infinity): void {
    this.#epoch.maxContent = Math.min(this.#epoch.maxContent, length);
  }

  /** What is sent after this is in the `next` epoch. */
  changeCipherSpec(next: WriteEpoch): Effect {
    const record = { type: ContentType.changeCipherSpec, payload: Uint8Array.of(1), epoch: this.#epoch };
    this.#epoch = next;
    return { type: 'send', record };
  }

  /** Starts over at this message_seq. A cookie exchange is no part of the transcript (RFC 6347 §4.2.6). */
  restart(sequence: number): void {
    this.#transcript = [];
    this.#sequence = sequence;
  }
}
