import { randomInt } from 'node:crypto';
import type { AddressInfo } from 'node:net';
import type { ClosedEvent, Session } from '../../index.js';
import { asksForLaterBlock, type SizeLimits } from './block.js';
import {
  Code,
  type Content,
  decode,
  EMPTY,
  encode,
  type Header,
  headerOf,
  isRequest,
  isResponse,
  isSafe,
  type Message,
} from './message.js';
import type { Parameters } from './package.js';
import { Recent } from './recent.js';
import { Timers } from './timers.js';

/** Received messages that are remembered, for one session. */
const MAX_RECEIVED = 512;
const MESSAGE_IDS = 0x10000;

/** A confirmable or non-confirmable message of the peer. A confirmable one's duplicates get the same reply. */
export interface Incoming {
  readonly message: Message;
  /** Does nothing for a non-confirmable message. */
  acknowledge(response?: Content): void;
  reject(): void;
}

/** A confirmable or non-confirmable message that we have sent. */
export interface Transmission {
  readonly id: number;
  repeat(): void;
  /** Stops listening for its reply, which frees its message ID. */
  forget(): void;
}

interface Received {
  /** The message's place among all that the session has received. */
  readonly index: number;
  /** Whether it is harmless to process a duplicate (RFC 7252 §4.5). */
  readonly isRepeatable: boolean;
  reply?: Buffer;
}

/** Returns whether the acknowledgement or Reset was really meant for its message. */
type ReplyListener = (reply: Message) => boolean;

const endpoints = new WeakMap<Session, Endpoint>();

/**
 * The message layer of one session (RFC 7252 §4): message IDs, duplicates and rejection. A server and any agents
 * share it, since they are one endpoint to the peer.
 */
export class Endpoint {
  readonly timers = new Timers();
  readonly parameters: Parameters;
  /** Where the peer was at first. It does not change when the session migrates. */
  readonly peer: AddressInfo;
  onRequest: ((request: Incoming) => void) | undefined;
  /** Takes separate responses, and those in an acknowledgement that matches no message. */
  onResponse: ((response: Incoming) => void) | undefined;

  readonly #session: Session;
  readonly #received = new Recent<string, Received>(this.timers, {
    limit: MAX_RECEIVED,
    isExpendable: ({ isRepeatable }) => isRepeatable,
  });
  /** The listeners by message ID. The limits of the client and the server keep it far below `MESSAGE_IDS` entries. */
  readonly #awaitingReply = new Map<number, ReplyListener>();
  readonly #closeListeners: ((ending: ClosedEvent) => void)[] = [];
  #lastId = randomInt(MESSAGE_IDS);
  #receivedCount = 0;
  #ending: ClosedEvent | undefined;

  static of(session: Session, parameters: Parameters): Endpoint {
    const endpoint = endpoints.get(session) ?? new Endpoint(session, parameters);
    endpoints.set(session, endpoint);
    return endpoint;
  }

  private constructor(session: Session, parameters: Parameters) {
    this.#session = session;
    this.parameters = parameters;
    const { host: address, port } = session.peer.address;
    this.peer = { address, family: address.includes(':') ? 'IPv6' : 'IPv4', port };
    // A link may answer from inside `send`. Deferring events lets every sender finish first.
    session.subscribe((event) => {
      if (event.type === 'closed') queueMicrotask(() => this.#close(event));
      if (event.type !== 'message') return;
      const { buffer, byteOffset, length } = event.data;
      queueMicrotask(() => this.#receive(Buffer.from(buffer, byteOffset, length)));
    });
  }

  get ending(): ClosedEvent | undefined {
    return this.#ending;
  }

  onClose(listener: (ending: ClosedEvent) => void): void {
    const ending = this.#ending;
    if (ending) queueMicrotask(() => listener(ending));
    else this.#closeListeners.push(listener);
  }

  /** What the session can carry now, up to `ceiling` bytes. */
  sizeLimits(ceiling: number): SizeLimits {
    const { negotiated, maxMessageSize } = this.#session;
    const max = Math.min(ceiling, negotiated.recordSizeLimit.send);
    return { max, preferred: Math.min(max, maxMessageSize, this.parameters.maxMessageSize) };
  }

  /** Sends once. A request that the session refuses throws, so that its caller can be told. */
  transmit(type: 'CON' | 'NON', content: Content, listener: ReplyListener): Transmission {
    do this.#lastId = (this.#lastId + 1) % MESSAGE_IDS;
    while (this.#awaitingReply.has(this.#lastId));
    const id = this.#lastId;
    const bytes = encode({ ...content, type, id });
    if (isRequest(content) && this.#session.isOpen) this.#session.send(bytes);
    else this.#send(bytes);
    this.#awaitingReply.set(id, listener);
    return {
      id,
      repeat: () => this.#send(bytes),
      forget: () => {
        if (this.#awaitingReply.get(id) === listener) this.#awaitingReply.delete(id);
      },
    };
  }

  #send(bytes: Buffer): void {
    if (!this.#session.isOpen) return;
    try {
      this.#session.send(bytes);
    } catch (error) {
      // No caller could be told, and a peer that has stopped reading must not cause an exception.
      this.#session.abort(error);
    }
  }

  #receive(bytes: Buffer): void {
    const header = headerOf(bytes);
    if (!header) return;
    const message = decode(header, bytes);
    if (header.type === 'ACK' || header.type === 'RST') {
      if (message) this.#receiveReply(message);
    } else if (message && isRequest(message)) this.#receiveOnce(message, this.onRequest);
    else if (message && isResponse(message)) this.#receiveOnce(message, this.onResponse);
    // §4.2: a ping, a code of a reserved class, or a format error.
    else if (header.type === 'CON') this.#send(encode({ ...EMPTY, type: 'RST', id: header.id }));
  }

  /** An acknowledgement or a Reset is never answered, whatever is wrong with it (RFC 7252 §4.2). */
  #receiveReply(message: Message): void {
    const isPiggybacked = message.type === 'ACK' && isResponse(message);
    if (!isPiggybacked && message.code !== Code.empty) return;
    if (this.#awaitingReply.get(message.id)?.(message) || !isPiggybacked) return;
    this.onResponse?.({ message, acknowledge: () => undefined, reject: () => undefined });
  }

  /** A duplicate is not processed again, and gets the same reply as the original (RFC 7252 §4.5). */
  #receiveOnce(message: Message, receiver: ((incoming: Incoming) => void) | undefined): void {
    const key = `${message.id} ${message.token.toString('hex')}`;
    const earlier = this.#received.get(key);
    const index = ++this.#receivedCount;
    // A fast peer runs through all IDs within their lifetime. It must not get an old reply when they wrap around.
    if (earlier && index - earlier.index < MESSAGE_IDS / 2) {
      if (earlier.reply && message.type === 'CON') this.#send(earlier.reply);
      return;
    }
    const isRepeatable = isResponse(message) || isSafe(message) || asksForLaterBlock(message);
    const received: Received = { index, isRepeatable };
    const { exchangeLifetime, nonLifetime } = this.parameters;
    this.#received.set(key, received, message.type === 'CON' ? exchangeLifetime : nonLifetime);
    const reply = (type: Header['type'], content: Content): void => {
      received.reply = encode({ ...content, type, id: message.id });
      this.#send(received.reply);
    };
    const incoming: Incoming = {
      message,
      acknowledge(response = EMPTY) {
        if (message.type === 'CON') reply('ACK', response);
      },
      reject: () => reply('RST', EMPTY),
    };
    if (receiver) receiver(incoming);
    else incoming.reject();
  }

  #close(ending: ClosedEvent): void {
    this.#ending = ending;
    this.timers.stop();
    for (const listener of this.#closeListeners.splice(0)) listener(ending);
  }
}
