import { randomBytes } from 'node:crypto';
import type { AddressInfo } from 'node:net';
import type { Packet } from 'coap-packet';
import { invalidOption } from '../../common/errors.js';
import {
  Code,
  type Content,
  contentOf,
  EMPTY,
  isRequest,
  MAX_TOKEN_SIZE,
  type Message,
  toPacket,
} from '../message.js';
import type { Coap, IncomingMessage, OutgoingMessage } from '../package.js';
import type { Cancel } from '../timers.js';
import { type Client, NoResponse, type Sending } from './client.js';
import { Observer } from './observer.js';
import { download, exchange, send, type Transfer, type TransferLimits } from './transfer.js';
import { TransferRunner } from './transfer-runner.js';

/** A session has no socket of its own to name in a response's `outSocket`. */
const LOCAL: AddressInfo = { address: '0.0.0.0', family: 'IPv4', port: 0 };

/** The parameters of `agent.request` that are not options of the message. */
export interface RequestParams {
  readonly confirmable?: boolean;
  readonly multicast?: boolean;
  readonly observe?: unknown;
  readonly retrySend?: number;
  readonly token?: unknown;
}

export interface Request extends OutgoingMessage {
  response?: IncomingMessage;
}

function readRequest(packet: Packet, { token: given }: RequestParams): Content {
  const token = Buffer.isBuffer(given) && given.length > 0 ? given : randomBytes(MAX_TOKEN_SIZE);
  if (token.length > MAX_TOKEN_SIZE) throw invalidOption('token', 'may be no longer than 8 bytes');
  const request = contentOf(packet, token);
  // RFC 7252 §4.3: a ping, which the peer answers with a Reset.
  if (request.code === Code.empty) return EMPTY;
  if (!isRequest(request)) throw invalidOption('method', `must be a CoAP method, not ${request.code}`);
  return request;
}

/** One request of the application, from `end()` to its response, its error, or the end of its observation. */
export class Call {
  readonly #coap: Coap;
  readonly #client: Client;
  readonly #request: Request;
  readonly #params: RequestParams;
  readonly #sending: Sending;
  readonly #limits: TransferLimits;
  readonly #runner: TransferRunner;
  readonly #onStop: () => void;
  #observer: Observer | undefined;
  #leave: Cancel | undefined;
  #isStarting = true;

  constructor(
    coap: Coap,
    client: Client,
    request: Request,
    params: RequestParams,
    maxBodySize: number,
    onStop: () => void,
  ) {
    const { confirmable, multicast, retrySend } = params;
    this.#coap = coap;
    this.#client = client;
    this.#request = request;
    this.#params = params;
    this.#sending = { type: confirmable === false || multicast ? 'NON' : 'CON', maxRetransmit: retrySend };
    this.#limits = client.transferLimits(maxBodySize);
    this.#runner = new TransferRunner(client, this.#sending);
    this.#onStop = onStop;
  }

  start(packet: Packet): void {
    this.#send(packet);
    this.#isStarting = false;
  }

  /** Ends the call without an event on the request. An observation's stream ends. */
  stop(): void {
    this.#runner.stop();
    this.#observer?.stop();
    this.#leave?.();
    this.#onStop();
  }

  #send(packet: Packet): void {
    let content: Content;
    try {
      content = readRequest({ ...packet, payload: Buffer.from(this.#request.slice()) }, this.#params);
    } catch (error) {
      return this.#fail(error);
    }
    const { refusal } = this.#client;
    if (refusal) return this.#fail(refusal);
    this.#leave = this.#client.admit((error) => (this.#request.response ? this.stop() : this.#fail(error)));
    packet.token = content.token;
    if ([true, 0, '0'].some((value) => value === this.#params.observe)) {
      this.#run(send(content, this.#limits), (first) => this.#observe(content, first));
    } else this.#run(exchange(content, this.#limits), (whole) => this.#finish(whole));
  }

  #run(transfer: Transfer, response: (response: Message) => void): void {
    this.#runner.run(transfer, { response, failed: (error) => this.#fail(error) });
  }

  #finish(response: Message): void {
    this.stop();
    let readable: IncomingMessage;
    try {
      readable = new this.#coap.IncomingMessage(toPacket(response), { ...this.#client.endpoint.peer }, LOCAL);
    } catch (error) {
      // A converter from `registerOption` has refused the peer's bytes.
      return this.#fail(error);
    }
    this.#emitResponse(readable);
  }

  #observe(request: Content, first: Message): void {
    // As in the coap package, a 4.04 is a plain response, and not a stream of notifications.
    if (first.code === Code.notFound) {
      return this.#run(download(request, first, this.#limits), (whole) => this.#finish(whole));
    }
    const fetcher = new TransferRunner(this.#client, { ...this.#sending, type: 'CON' });
    this.#observer = new Observer(this.#client, request, fetcher, this.#limits, {
      read: (response) =>
        new this.#coap.ObserveReadStream(toPacket(response), { ...this.#client.endpoint.peer }, LOCAL),
      opened: (stream) => this.#emitResponse(stream),
      ended: () => this.stop(),
      failed: (error) => this.#fail(error),
    });
    this.#observer.response(first);
  }

  #emitResponse(response: IncomingMessage): void {
    this.#request.response = response;
    this.#request.emit('response', response);
  }

  #fail(error: unknown): void {
    this.stop();
    const request = this.#request;
    const emit = (): void => {
      // A non-confirmable request may well expect no response.
      const isError = !(error instanceof NoResponse) || error.wasConfirmable;
      // `error` would throw if it had no listener, and a peer could then end the process by leaving.
      if (isError && request.listenerCount('error') > 0) request.emit('error', error);
      if (error instanceof NoResponse) request.emit('timeout', error);
    };
    // The event is deferred inside `end()`, since the caller may not have added its listeners yet.
    if (this.#isStarting) setImmediate(emit);
    else emit();
  }
}
