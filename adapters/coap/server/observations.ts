import type { Packet } from 'coap-packet';
import {
  Code,
  type Content,
  contentOf,
  isSuccess,
  type Message,
  NO_BYTES,
  uintOf,
  withOptions,
} from '../message.js';
import { ignore, type ObserveWriteStream } from '../package.js';
import { Recent } from '../recent.js';
import type { Exchange } from './exchange.js';
import { Notifier, type SentNotifications } from './notifier.js';
import { Refusal } from './refusal.js';
import type { Response, ServerParts } from './response.js';

/** For one session. */
const MAX_OBSERVATIONS = 256;
const MAX_SENT_NOTIFICATIONS = 512;

const SEQUENCE_NUMBERS = 2 ** 24;

/** The list of one session's observers (RFC 7641 §4.1). */
export class Observations {
  readonly sent: SentNotifications;
  readonly #byToken: Recent<string, Observation>;
  /**
   * All observations share one counter, so that it also rises across the registrations of one token (RFC 7641 §4.4).
   */
  #sequence = 0;

  constructor(readonly parts: ServerParts) {
    const { timers } = parts.responder.endpoint;
    this.sent = new Recent(timers, { limit: MAX_SENT_NOTIFICATIONS, onEvict: (one) => one.forget() });
    this.#byToken = new Recent(timers, {
      limit: MAX_OBSERVATIONS,
      onEvict: (one) => one.refuse(new Refusal(Code.unavailable, 'Too many observations')),
    });
  }

  nextSequenceNumber(): number {
    return (this.#sequence = (this.#sequence + 1) % SEQUENCE_NUMBERS);
  }

  register(request: Message, exchange: Exchange): Response {
    this.deregister(request);
    const key = request.token.toString('hex');
    const observation = new Observation(this, request, exchange, () => this.#byToken.delete(key));
    this.#byToken.set(key, observation);
    return observation;
  }

  deregister({ token }: Message): void {
    this.#byToken.get(token.toString('hex'))?.stop();
  }

  stopAll(): void {
    for (const observation of this.#byToken.values()) observation.stop();
  }
}

/** Turns what a handler writes into notifications (§4.2). */
class Observation implements Response {
  readonly stream: ObserveWriteStream;
  readonly #list: Observations;
  readonly #request: Message;
  readonly #exchange: Exchange;
  readonly #notifier: Notifier;
  readonly #onStop: () => void;
  /** Set by the first notification. */
  #initial: { readonly format: number | undefined } | undefined;
  #isEnding = false;
  #isStopped = false;

  constructor(list: Observations, request: Message, exchange: Exchange, onStop: () => void) {
    this.#list = list;
    this.#request = request;
    this.#exchange = exchange;
    this.#onStop = onStop;
    this.#notifier = new Notifier(list.parts.responder, list.sent, request, {
      lost: () => this.stop(),
      delivered: () => this.#endIfDone(),
    });
    const packet = { token: request.token, messageId: request.id, confirmable: request.type === 'CON' };
    const stream = new list.parts.coap.ObserveWriteStream(packet, (_, written) => this.#onWrite(written));
    this.stream = stream;
    stream.statusCode = Code.content;
    // A stream writes the chunk of `end(chunk)` before it counts as ended.
    const end = stream.end.bind(stream) as (...args: unknown[]) => ObserveWriteStream;
    stream.end = (...args: unknown[]) => {
      this.#isEnding = true;
      return end(...args);
    };
    // With no listener, a write after the observer has left would end the process.
    stream.on('error', ignore).on('close', () => this.#endIfDone());
  }

  fail(error: unknown): void {
    this.refuse(error);
    this.stream.emit('error', error);
  }

  /** Ends it with an error response. */
  refuse(error: unknown): void {
    if (this.#isStopped) return;
    this.stop();
    this.#exchange.refuse(error);
  }

  /** Ends it without a word to the observer. The stream then emits `finish`. */
  stop(): void {
    if (this.#isStopped) return;
    this.#isStopped = true;
    this.#notifier.stop();
    this.#onStop();
    if (!this.#isEnding) this.stream.end();
  }

  #onWrite(packet: Packet): void {
    if (this.#isStopped) return;
    if (packet.reset) {
      this.stop();
      return this.#exchange.reset();
    }
    try {
      this.#send(contentOf({ ...packet, code: this.#code }, this.#request.token));
    } catch (error) {
      this.fail(error);
    }
  }

  get #code(): string {
    return String(this.stream.code || this.stream.statusCode);
  }

  #send(written: Content): void {
    const { downloads, responder } = this.#list.parts;
    const isOnlyValue =
      !this.#exchange.isAnswered && this.#isEnding && this.stream.writableLength <= written.payload.length;
    const isLast = isOnlyValue || !isSuccess(written);
    if (!isLast) this.#checkFormat(written);
    const Observe = isLast ? undefined : this.#list.nextSequenceNumber();
    const response = this.#exchange.complete(withOptions(written, { Observe }));
    const message = downloads.firstMessage(this.#request, response, responder.limits);
    if (isLast) {
      this.stop();
      this.#exchange.respond(message, (error) => this.fail(error));
    } else if (!this.#exchange.piggyback(message)) this.#notifier.send(message);
  }

  #checkFormat(notification: Content): void {
    if (notification.code === Code.valid) return;
    const format = uintOf(notification, 'Content-Format');
    this.#initial ??= { format };
    if (format !== this.#initial.format) {
      throw new Refusal(Code.notAcceptable, 'The Content-Format has changed');
    }
  }

  /** Only an error code can tell an observer that no more is to come. It must not overtake the last value. */
  #endIfDone(): void {
    if (!this.stream.destroyed || !this.#notifier.isIdle) return;
    if (this.#code.startsWith('2')) this.refuse(new Refusal(Code.unavailable, ''));
    else this.#onWrite({ payload: NO_BYTES });
  }
}
