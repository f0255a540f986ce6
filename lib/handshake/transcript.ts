import { EMPTY } from '../base/bytes.js';
import { struct, vector24 } from '../codec/writer.js';
import type { Dialect } from '../messages/dialect.js';
import { type HandshakeMessage, HandshakeType, type MessageName } from '../messages/message.js';
import { WriteEpoch } from '../record/epoch.js';
import { ContentType } from '../record/record.js';
import { type Effect, expectMessage } from './machine.js';

/** One side's bookkeeping in a handshake: the transcript, the next message_seq, and the epoch that it writes in. */
export class Transcript {
  readonly finished = { sent: EMPTY, received: EMPTY };
  /** The cookie that a client puts in the hello of a renegotiation. */
  cookie = EMPTY;
  writeEpoch: WriteEpoch;
  #messages: (Omit<HandshakeMessage, 'epoch'> & { encoded?: Uint8Array })[] = [];
  #sequence: number;
  readonly #firstEpoch: number;
  readonly #dialect: Dialect;

  constructor(dialect: Dialect, epoch = WriteEpoch.plain(dialect), firstSequence = 0) {
    this.#dialect = dialect;
    this.writeEpoch = epoch;
    this.#firstEpoch = epoch.number;
    this.#sequence = firstSequence;
  }

  /** The message_seq of our next message. */
  get sequence(): number {
    return this.#sequence;
  }

  /** The epoch that this handshake makes keys for. */
  get nextEpoch(): number {
    return this.#firstEpoch + 1;
  }

  /** Every message so far, each as a single fragment. */
  get bytes(): Uint8Array {
    return struct(
      this.#messages.map((message) => (message.encoded ??= this.#dialect.encodeMessage(message))),
    );
  }

  /** Every message so far as 1.3 hashes it, which is with the headers of TLS (RFC 9147 §5.2). */
  get bytes13(): Uint8Array {
    return struct(this.#messages.map(({ type, body }) => [type, vector24(body)]));
  }

  /** After a HelloRetryRequest, replaces the first hello by its hash (RFC 8446 §4.4.1). */
  digestHello(hash: (hello: Uint8Array) => Uint8Array): void {
    const [hello] = this.#messages;
    if (hello) {
      this.#messages[0] = {
        type: HandshakeType.message_hash,
        sequence: 0,
        body: hash(struct(hello.type, vector24(hello.body))),
      };
    }
  }

  /** For a stateless server, puts back the first hello's hash and the HelloRetryRequest, as rebuilt from the cookie. */
  restoreRetry(digest: Uint8Array, retry: Uint8Array): void {
    this.#messages.unshift(
      { type: HandshakeType.message_hash, sequence: 0, body: digest },
      { type: HandshakeType.server_hello, sequence: 0, body: retry },
    );
  }

  /** Checks that `message` is the one named and came under the right keys, records it, and returns its body. */
  receive(
    message: HandshakeMessage,
    name: MessageName,
    epoch = name === 'finished' ? this.nextEpoch : this.#firstEpoch,
  ): Uint8Array {
    expectMessage(message, name, epoch);
    const { type, sequence, body } = message;
    this.#messages.push({ type, sequence, body, encoded: undefined });
    if (name === 'finished') this.finished.received = message.body;
    return message.body;
  }

  send(name: MessageName, body: Uint8Array): Effect {
    const [type, sequence] = [HandshakeType[name], this.#sequence++];
    const payload = this.#dialect.encodeMessage({ type, sequence, body });
    this.#messages.push({ type, sequence, body, encoded: payload });
    if (name === 'finished') this.finished.sent = body;
    return { type: 'send_record', record: { type: ContentType.handshake, payload, epoch: this.writeEpoch } };
  }

  /** max_fragment_length holds from the hellos on, under whatever key (RFC 6066 §4). */
  limitRecords(length = Infinity): void {
    this.writeEpoch.limitContent(length);
  }

  /** What is sent after this is in the `next` epoch. */
  changeCipherSpec(next: WriteEpoch): Effect {
    const record = { type: ContentType.changeCipherSpec, payload: Uint8Array.of(1), epoch: this.writeEpoch };
    this.writeEpoch = next;
    return { type: 'send_record', record };
  }

  /** Starts over at this message_seq. A cookie exchange is no part of the transcript (RFC 6347 §4.2.6). */
  restart(sequence: number): void {
    this.#messages = [];
    this.#sequence = sequence;
  }
}
