import { DtlsError } from '../../../index.js';
import { invalidOption } from '../../common/errors.js';
import type { SizeLimits } from '../block.js';
import type { Endpoint, Incoming } from '../endpoint.js';
import { Code, type Content, isResponse, type Message, optionOf, withOptions } from '../message.js';
import { ignore, type Parameters } from '../package.js';
import { Recent } from '../recent.js';
import type { Cancel } from '../timers.js';

import { errorResponse, Refusal } from './refusal.js';

/** Separate responses that await their acknowledgement, for one session. */
const MAX_UNACKNOWLEDGED = 512;

/** The options of `createServer` that concern responses. */
export interface ResponseOptions {
  readonly piggybackReplyMs: number;
  readonly sendAcksForNonConfirmablePackets: boolean;
}

type OnFailure = (error: DtlsError) => void;

/** Sends the responses that go in a message of their own (RFC 7252 §5.2.2 and §5.2.3). */
export class Responder {
  readonly #unacknowledged: Recent<number, OnFailure>;

  constructor(
    readonly endpoint: Endpoint,
    readonly parameters: Parameters,
    readonly options: ResponseOptions,
  ) {
    this.#unacknowledged = new Recent(endpoint.timers, {
      limit: MAX_UNACKNOWLEDGED,
      onEvict: (fail) => fail(new DtlsError('limit_exceeded', 'Too many responses are unacknowledged.')),
    });
  }

  get limits(): SizeLimits {
    return this.endpoint.sizeLimits(this.parameters.maxMessageSize);
  }

  /** The response is confirmable if its request was. */
  send(request: Message, response: Content, onFailure: OnFailure = ignore): void {
    if (request.type === 'NON') return this.endpoint.transmit('NON', response, () => true).forget();
    const stop = (): true => {
      cancel();
      transmission.forget();
      this.#unacknowledged.delete(transmission.id);
      return true;
    };
    const fail: OnFailure = (error) => {
      stop();
      onFailure(error);
    };
    const transmission = this.endpoint.transmit('CON', response, stop);
    const cancel = this.endpoint.timers.retransmit(
      this.parameters,
      () => transmission.repeat(),
      () => fail(new DtlsError('timeout', 'The peer has not acknowledged the response.')),
    );
    this.#unacknowledged.set(transmission.id, fail);
  }
}

/** One request. Its first response goes inside the acknowledgement, if it is ready soon enough (§5.2). */
export class Exchange {
  readonly #responder: Responder;
  readonly #incoming: Incoming;
  /** Set until the acknowledgement has gone. */
  #cancelEmptyAck: Cancel | undefined;
  #isAnswered = false;

  constructor(responder: Responder, incoming: Incoming) {
    this.#responder = responder;
    this.#incoming = incoming;
    if (incoming.message.type === 'NON') return;
    this.#cancelEmptyAck = responder.endpoint.timers.after(responder.options.piggybackReplyMs / 1000, () => {
      this.#cancelEmptyAck = undefined;
      incoming.acknowledge();
    });
  }

  get isAnswered(): boolean {
    return this.#isAnswered;
  }

  /** Returns `false`, and sends nothing, if there is no acknowledgement left to carry the response. */
  piggyback(response: Content): boolean {
    this.#isAnswered = true;
    if (!this.#claimReply()) return false;
    this.#incoming.acknowledge(response);
    return true;
  }

  respond(response: Content, onFailure?: OnFailure): void {
    const { message } = this.#incoming;
    const { sendAcksForNonConfirmablePackets } = this.#responder.options;
    const isWithheld = message.type === 'NON' && !sendAcksForNonConfirmablePackets && !this.#isAnswered;
    if (!this.piggyback(response) && !isWithheld) this.#responder.send(message, response, onFailure);
  }

  refuse(error: unknown): void {
    this.respond(errorResponse(error, this.#incoming.message.token, this.#responder.limits));
  }

  /** A Reset cannot follow an acknowledgement, so the peer then gets a 5.03 response instead. */
  reset(): void {
    const isUntouched = this.#incoming.message.type === 'NON' && !this.#isAnswered;
    if (isUntouched || this.#claimReply()) this.#incoming.reject();
    else this.refuse(new Refusal(Code.unavailable, ''));
    this.#isAnswered = true;
  }

  /** Checks the handler's response, and has it confirm the last block of the request (RFC 7959 §2.3). */
  complete(response: Content): Content {
    if (!isResponse(response)) throw invalidOption('code', `must be a response code, not ${response.code}`);
    const block = optionOf(this.#incoming.message, 'Block1');
    return block && !this.#isAnswered ? withOptions(response, { Block1: block }) : response;
  }

  #claimReply(): boolean {
    const cancel = this.#cancelEmptyAck;
    this.#cancelEmptyAck = undefined;
    cancel?.();
    return cancel !== undefined;
  }
}
