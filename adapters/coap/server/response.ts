import type { Writable } from 'node:stream';
import { Code, contentOf, type Message } from '../message.js';
import { type Coap, ignore } from '../package.js';
import type { Downloads } from './downloads.js';
import type { Exchange, Responder } from './exchange.js';

/** The parts of one session's server that a response needs. */
export interface ServerParts {
  readonly coap: Coap;
  readonly responder: Responder;
  readonly downloads: Downloads;
}

/** What a handler writes to. */
export interface Response {
  readonly stream: Writable;
  /** Reports an error to the stream's listeners, and to the peer unless the peer has had its last response. */
  fail(error: unknown): void;
}

/** The response to a request that is not observed. */
export function singleResponse(
  { coap, responder, downloads }: ServerParts,
  request: Message,
  exchange: Exchange,
): Response {
  // coap is not told the request's type, or it would set a timer to acknowledge it.
  const stream = new coap.OutgoingMessage({ token: request.token, messageId: request.id }, (_, packet) => {
    if (exchange.isAnswered) return;
    if (packet.reset) return exchange.reset();
    try {
      const response = exchange.complete(contentOf({ ...packet, payload: stream.slice() }, request.token));
      exchange.respond(downloads.firstMessage(request, response, responder.limits), fail);
    } catch (error) {
      fail(error);
    }
  });

  function fail(error: unknown): void {
    if (!exchange.isAnswered) exchange.refuse(error);
    stream.emit('error', error);
  }

  stream.statusCode = Code.content;
  // coap's own `writeHead` sets a code that `end` then overwrites.
  stream.writeHead = (code, headers = {}) => {
    stream.statusCode = code;
    for (const [name, value] of Object.entries(headers)) stream.setOption(name, value);
  };
  // With no listener, a response that is never acknowledged would end the process.
  stream.on('error', ignore).on('close', () => {
    if (!exchange.isAnswered) exchange.refuse(new Error('The response was destroyed'));
  });
  return { stream, fail };
}
