import type { EventEmitter } from 'node:events';
import { asksForLaterBlock, blockOf, MAX_BLOCK_SIZE } from '../block.js';
import type { Incoming } from '../endpoint.js';
import {
  Code,
  EMPTY,
  isKnownMethod,
  isSafe,
  type Message,
  Observe,
  optionOf,
  toPacket,
  uintOf,
  withOptions,
} from '../message.js';
import { badOption, breaksRule } from '../option-rules.js';
import { type Coap, isRegistered } from '../package.js';
import { Downloads } from './downloads.js';
import { Exchange, type Responder } from './exchange.js';
import { Observations } from './observations.js';
import { Refusal } from './refusal.js';
import { type ServerParts, singleResponse } from './response.js';
import { Uploads } from './uploads.js';

/** Throws a `Refusal` for a request that no handler is to see. Leaves out the options that are to be ignored. */
function screen(message: Message): Message {
  if (!isKnownMethod(message)) throw new Refusal(Code.methodNotAllowed, `Unknown method ${message.code}`);
  for (const name of ['Block1', 'Block2'] as const) {
    // RFC 7959 §2.2.
    if ((blockOf(message, name)?.size ?? 0) > MAX_BLOCK_SIZE) {
      throw new Refusal(Code.badRequest, `${name} has the reserved size`);
    }
  }
  const options = message.options.filter((option, index, all) => !breaksRule(option, all[index - 1]));
  const request = { ...message, options };
  // RFC 7959 §2.6: what is observed is a whole resource.
  return isSafe(request) && !asksForLaterBlock(request)
    ? request
    : withOptions(request, { Observe: undefined });
}

/** Takes each request of one session as far as the handler, unless it can be answered on the way. */
export class Dispatcher {
  readonly #server: EventEmitter;
  readonly #parts: ServerParts;
  readonly #uploads: Uploads;
  readonly #observations: Observations;
  #isClosed = false;

  constructor(server: EventEmitter, coap: Coap, responder: Responder, maxBodySize: number) {
    const { timers } = responder.endpoint;
    this.#server = server;
    this.#parts = { coap, responder, downloads: new Downloads(timers, coap.parameters) };
    this.#uploads = new Uploads(timers, coap.parameters, maxBodySize);
    this.#observations = new Observations(this.#parts);
  }

  receive(incoming: Incoming): void {
    if (this.#isClosed) return;
    const { coap, responder } = this.#parts;
    const { message } = incoming;
    // RFC 7252 §5.4.1.
    const option = badOption(message.options, (name) => isRegistered(coap, name));
    if (option !== undefined && message.type === 'NON') return incoming.reject();
    const exchange = new Exchange(responder, incoming);
    try {
      if (option !== undefined) throw new Refusal(Code.badOption, `Option ${option} is unknown or malformed`);
      this.#route(screen(message), exchange);
    } catch (error) {
      exchange.refuse(error);
    }
  }

  close(): void {
    this.#isClosed = true;
    this.#observations.stopAll();
  }

  #route(message: Message, exchange: Exchange): void {
    const { downloads, responder } = this.#parts;
    const kept = asksForLaterBlock(message) && downloads.laterBlock(message, responder.limits);
    if (kept) return exchange.respond(kept);
    if (message.code === Code.fetch && !optionOf(message, 'Content-Format')) {
      throw new Refusal(Code.unsupportedFormat, 'A FETCH needs a Content-Format');
    }
    const request = this.#uploads.add(message);
    if (request) this.#handle(request, exchange);
    else exchange.respond(exchange.complete({ ...EMPTY, code: Code.continue, token: message.token }));
  }

  #handle(request: Message, exchange: Exchange): void {
    const { coap, responder } = this.#parts;
    const observe = uintOf(request, 'Observe');
    if (observe === Observe.deregister) this.#observations.deregister(request);
    const readable = new coap.IncomingMessage(toPacket(request), { ...responder.endpoint.peer });
    // The handler may change its payload, by which the later blocks of a FETCH are matched.
    const kept =
      request.code === Code.fetch ? { ...request, payload: Buffer.from(request.payload) } : request;
    const response =
      observe === Observe.register
        ? this.#observations.register(kept, exchange)
        : singleResponse(this.#parts, kept, exchange);
    try {
      this.#server.emit('request', readable, response.stream);
    } catch (error) {
      response.fail(error);
    }
  }
}
