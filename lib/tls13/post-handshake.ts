import { binaryToBytes, bytesToBinary, copyBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { readWhole } from '../codec/reader.js';
import { struct, uint24 } from '../codec/writer.js';
import type { PostHandshakeEvent, PostHandshake } from '../handshake/established.js';
import { opposite, type Side } from '../handshake/side.js';
import type { Dialect } from '../messages/dialect.js';
import {
  type HandshakeMessage,
  HandshakeType,
  type MessageName,
  nameOfMessage,
} from '../messages/message.js';
import type { Plaintext, WriteEpoch } from '../record/epoch.js';
import { ContentType } from '../record/record.js';
import {
  decodeKeyUpdate,
  decodeNewConnectionId,
  decodeNewSessionTicket,
  type NewSessionTicket,
} from './messages.js';
import type { TrafficSecrets, Secrets } from './secrets.js';
import { FIRST_DATA_EPOCH } from './epochs.js';
import type { Traffic } from './traffic.js';

export interface PostHandshakeOptions {
  readonly dialect: Dialect;
  readonly secrets: Pick<Secrets, 'side' | 'traffic'>;
  readonly traffic: TrafficSecrets;
  /** The epochs of the `traffic` secrets. Default: the first epoch of data. */
  readonly epochs?: Readonly<Record<Side, number>>;
  /** The message_seq of our next message. */
  readonly sequence: number;
  /** Takes each ticket that a client receives. */
  readonly onTicket: ((ticket: NewSessionTicket) => void) | undefined;
}

/**
 * The messages that follow a handshake of 1.3, and the traffic secrets that they update (RFC 8446 §4.6, RFC 9147 §9).
 */
export class PostHandshake13 implements PostHandshake {
  readonly #dialect: Dialect;
  readonly #traffic: Traffic;
  readonly #side: Side;
  readonly #onTicket: PostHandshakeOptions['onTicket'];
  readonly #secrets: Record<Side, string>;
  readonly #epochs: Record<Side, number>;
  #sequence: number;

  constructor({ dialect, secrets, traffic, epochs, sequence, onTicket }: PostHandshakeOptions) {
    this.#dialect = dialect;
    this.#traffic = secrets.traffic;
    this.#side = secrets.side;
    this.#secrets = { client: bytesToBinary(traffic.client), server: bytesToBinary(traffic.server) };
    this.#epochs = { client: epochs?.client ?? FIRST_DATA_EPOCH, server: epochs?.server ?? FIRST_DATA_EPOCH };
    this.#sequence = sequence;
    this.#onTicket = onTicket;
  }

  get canSend(): boolean {
    return this.#sequence <= this.#dialect.maxMessageSequence;
  }

  message(name: MessageName, body: Uint8Array, epoch: WriteEpoch): Plaintext {
    const payload = this.#dialect.encodeMessage({
      type: HandshakeType[name],
      sequence: this.#sequence++,
      body,
    });
    return { type: ContentType.handshake, payload, epoch };
  }

  snapshot(): Uint8Array[] {
    return [
      binaryToBytes(this.#secrets.client),
      binaryToBytes(this.#secrets.server),
      this.#traffic.theirs.id,
      struct(uint24(this.#sequence)),
    ];
  }

  nextWriteEpoch(): WriteEpoch {
    return this.#traffic.writeEpoch(...this.#advance(this.#side));
  }

  receive({ type, epoch, body }: HandshakeMessage): PostHandshakeEvent {
    const peer = opposite(this.#side);
    const { ours, theirs } = this.#traffic;
    const is = (name: MessageName): boolean => type === HandshakeType[name] && epoch >= FIRST_DATA_EPOCH;

    if (is('key_update') && epoch === this.#epochs[peer]) {
      const isRequest = decodeKeyUpdate(body);
      return { type: 'key_updated', epoch: this.#traffic.readEpoch(...this.#advance(peer)), isRequest };
    }
    if (is('request_connection_id') && ours.id.length > 0) {
      readWhole(body, 'RequestConnectionId', (reader) => reader.uint8());
      return { type: 'ids_requested' };
    }
    if (is('new_connection_id') && theirs.id.length > 0) {
      const { ids, areSpare } = decodeNewConnectionId(body);
      if (!areSpare && ids[0]) theirs.id = copyBytes(ids[0]);
    } else if (is('new_session_ticket') && peer === 'server') {
      const ticket = decodeNewSessionTicket(body);
      this.#onTicket?.(ticket);
    } else {
      throw new DtlsError('unexpected_message', `The peer sent ${nameOfMessage(type)} after the handshake.`);
    }
    return undefined;
  }

  /** RFC 8446 §7.2. */
  #advance(side: Side): [epoch: number, secret: Uint8Array] {
    const secret = this.#traffic.schedule.expand(binaryToBytes(this.#secrets[side]), 'traffic upd');
    this.#secrets[side] = bytesToBinary(secret);
    return [++this.#epochs[side], secret];
  }
}
