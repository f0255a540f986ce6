import { DtlsError } from '../../../index.js';
import { cutShortBy } from '../../common/errors.js';
import type { Endpoint, Incoming } from '../endpoint.js';
import { Code, type Content, type Message, Observe, optionOf, uintOf } from '../message.js';
import { badOption } from '../option-rules.js';
import { ignore } from '../package.js';
import type { Cancel } from '../timers.js';
import { answersEarlierBlock, type TransferLimits } from './transfer.js';

/** Unanswered requests and observations, for one session. Each holds one of the 65,536 message IDs at most. */
const MAX_CALLS = 16_384;

/** The largest request that goes whole, as in coap: a server may know nothing of Block1. */
const MAX_REQUEST_SIZE = 1280;

export interface Sending {
  readonly type: 'CON' | 'NON';
  readonly maxRetransmit: number | undefined;
}

export interface ResponseListener {
  /** A Reset is a response with the empty code. */
  response(response: Message): void;
  failed(error: unknown): void;
}

export interface NotificationListener extends ResponseListener {
  /** Another request has taken over the token. */
  replaced(): void;
}

/** It has the member `retransmitTimeout`, by which applications recognise the coap package's own timeout. */
export class NoResponse extends DtlsError {
  constructor(
    readonly retransmitTimeout: number,
    readonly wasConfirmable: boolean,
  ) {
    super('timeout', `No reply in ${retransmitTimeout} seconds.`);
  }
}

interface Pending extends ResponseListener {
  readonly request: Content;
}

const clients = new WeakMap<Endpoint, Client>();
const keyOf = ({ token }: Content): string => token.toString('hex');

/** Matches the responses of one session to their requests (RFC 7252 §5.3.2), for all its agents. */
export class Client {
  /** The unanswered requests by token. An application may give several requests the same token. */
  readonly #pending = new Map<string, Set<Pending>>();
  readonly #observers = new Map<string, NotificationListener>();
  /** By target: the upload that is under way, and then those that wait for it. */
  readonly #uploads = new Map<string, Set<() => void>>();
  readonly #calls = new Set<(error: DtlsError) => void>();

  /** `isRegistered` says whether the application knows a critical option that CoAP itself does not. */
  static of(endpoint: Endpoint, isRegistered: (option: string) => boolean): Client {
    const client = clients.get(endpoint) ?? new Client(endpoint, isRegistered);
    clients.set(endpoint, client);
    return client;
  }

  private constructor(
    readonly endpoint: Endpoint,
    readonly isRegistered: (option: string) => boolean,
  ) {
    endpoint.onResponse = (response) => this.#receive(response);
    endpoint.onClose((ending) => {
      for (const onClose of this.#calls) onClose(cutShortBy(ending));
    });
  }

  /** The reason why no request can be made now, or `undefined` if one can. */
  get refusal(): DtlsError | undefined {
    if (this.endpoint.ending) return cutShortBy(this.endpoint.ending);
    if (this.#calls.size < MAX_CALLS) return undefined;
    return new DtlsError(
      'limit_exceeded',
      `The session has ${MAX_CALLS} requests and observations under way.`,
    );
  }

  transferLimits(maxBodySize: number): TransferLimits {
    const { endpoint } = this;
    const { maxPayloadSize } = endpoint.parameters;
    return { message: () => endpoint.sizeLimits(MAX_REQUEST_SIZE), maxPayloadSize, maxBodySize };
  }

  /** Counts a request until it is cancelled. */
  admit(onClose: (error: DtlsError) => void): Cancel {
    const call = (error: DtlsError): void => onClose(error);
    this.#calls.add(call);
    return () => this.#calls.delete(call);
  }

  /** Sends one message, and calls the listener once. */
  ask(request: Content, { type, maxRetransmit }: Sending, listener: ResponseListener): Cancel {
    const { timers, parameters } = this.endpoint;
    const key = keyOf(request);
    const pending: Pending = {
      request,
      response(response) {
        cancel();
        listener.response(response);
      },
      failed(error) {
        cancel();
        listener.failed(error);
      },
    };
    const transmission = this.endpoint.transmit(type, request, (reply) => {
      if (reply.code !== Code.empty && !reply.token.equals(request.token)) return false;
      stopRepeating();
      if (reply.code !== Code.empty || reply.type === 'RST') this.#deliver(reply, pending);
      return true;
    });
    const schedule = { ...parameters, maxRetransmit: maxRetransmit ?? parameters.maxRetransmit };
    // The response may still come after the last retransmission has timed out (RFC 7252 §4.7).
    const stopRepeating =
      type === 'CON' ? timers.retransmit(schedule, () => transmission.repeat(), ignore) : ignore;
    const lifetime = type === 'CON' ? parameters.exchangeLifetime : parameters.maxRTT;
    const stopWaiting = timers.after(lifetime, () =>
      pending.failed(new NoResponse(lifetime, type === 'CON')),
    );
    const sharingToken = this.#pending.get(key) ?? new Set();
    this.#pending.set(key, sharingToken.add(pending));
    const cancel = (): void => {
      stopRepeating();
      stopWaiting();
      transmission.forget();
      if (sharingToken.delete(pending) && sharingToken.size === 0) this.#pending.delete(key);
    };
    // RFC 7641 §3.6 and §4.1.
    if (optionOf(request, 'Observe')) this.#observers.get(key)?.replaced();
    return cancel;
  }

  /** Takes the notifications that have the token of this request. */
  observe(request: Content, listener: NotificationListener): Cancel {
    const key = keyOf(request);
    this.#observers.get(key)?.replaced();
    this.#observers.set(key, listener);
    return () => {
      if (this.#observers.get(key) === listener) this.#observers.delete(key);
    };
  }

  /** RFC 7959 §2.5: a server would mix the blocks of two uploads to one target, so they take turns. */
  queueUpload(target: string, start: () => void): Cancel {
    const queue = this.#uploads.get(target) ?? new Set();
    this.#uploads.set(target, queue.add(start));
    const startFirst = (): void => {
      const [first] = queue;
      queueMicrotask(() => first && queue.has(first) && first());
    };
    if (queue.size === 1) startFirst();
    return () => {
      const [first] = queue;
      if (!queue.delete(start)) return;
      if (queue.size === 0) this.#uploads.delete(target);
      else if (first === start) startFirst();
    };
  }

  #receive(incoming: Incoming): void {
    const { message } = incoming;
    const isNotification = optionOf(message, 'Observe') !== undefined;
    const observer = this.#observers.get(keyOf(message));
    // The server of the coap package sends a non-confirmable observer its notifications as acknowledgements.
    if (message.type === 'ACK') {
      return isNotification && observer ? this.#deliver(message, observer) : undefined;
    }
    const [pending] = this.#pending.get(keyOf(message)) ?? [];
    if (observer && (isNotification || !pending)) return this.#deliver(message, observer, incoming);
    if (!pending) return incoming.reject();
    const isLateNotification = isNotification && uintOf(pending.request, 'Observe') === Observe.deregister;
    if (isLateNotification || answersEarlierBlock(pending.request, message)) incoming.acknowledge();
    else this.#deliver(message, pending, incoming);
  }

  /** A response with an unknown or malformed critical option is rejected (RFC 7252 §5.4.1). */
  #deliver(response: Message, listener: ResponseListener, separate?: Incoming): void {
    const option = badOption(response.options, this.isRegistered);
    if (option === undefined) {
      separate?.acknowledge();
      return listener.response(response);
    }
    separate?.reject();
    listener.failed(
      new DtlsError('illegal_parameter', `The response's option ${option} is unknown or malformed.`),
    );
  }
}
