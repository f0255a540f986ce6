import { concatBytes } from '../bytes.js';
import { type RecordProtection, WriteEpoch } from '../record/epoch.js';
import { ContentType } from '../record/record.js';
import { type Effect, expectMessage } from './machine.js';
import { encodeMessage, type HandshakeMessage, HandshakeType, type MessageName } from './message.js';

/** One side's bookkeeping in a handshake: the transcript, the next message_seq, and the epoch that it writes in. */
export class Dialogue {
  #transcript: Uint8Array[] = [];
  #sequence: number;
  #epoch: WriteEpoch;
  readonly #firstEpoch: number;

  constructor(epoch = new WriteEpoch(), firstSequence = 0) {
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
    this.#transcript.push(encodeMessage(message));
    return message.body;
  }

  send(name: MessageName, body: Uint8Array): Effect {
    const payload = encodeMessage({ type: HandshakeType[name], sequence: this.#sequence++, body });
    this.#transcript.push(payload);
    return { type: 'send', record: { type: ContentType.handshake, payload, epoch: this.#epoch } };
  }

  /** What is sent after this is under `protection`. */
  changeCipherSpec(protection: RecordProtection): Effect {
    const record = { type: ContentType.changeCipherSpec, payload: Uint8Array.of(1), epoch: this.#epoch };
    this.#epoch = new WriteEpoch(this.nextEpoch, protection);
    return { type: 'send', record };
  }

  /** Starts over at this message_seq. A cookie exchange is no part of the transcript (RFC 6347 §4.2.6). */
  restart(sequence: number): void {
    this.#transcript = [];
    this.#sequence = sequence;
  }
}
