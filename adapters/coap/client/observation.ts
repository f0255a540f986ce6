import { randomBytes } from 'node:crypto';
import {
  type Content,
  isSuccess,
  MAX_TOKEN_SIZE,
  type Message,
  Observe,
  uintOf,
  withOptions,
} from '../message.js';
import { ignore } from '../package.js';
import type { Cancel } from '../timers.js';
import type { Client, NotificationListener } from './client.js';
import { download, send, type TransferLimits } from './transfer.js';
import type { TransferRunner } from './transfer-runner.js';

/** RFC 7641 §3.4: after this many seconds, any sequence number counts as newer. */
const REORDERING_WINDOW = 128;

export interface ObservationListener {
  /** A whole response. After the last, the server sends no more. */
  value(response: Message, isLast: boolean): void;
  failed(error: unknown): void;
  /** Another request has taken over the token. */
  replaced(): void;
  /** Whether to take notifications in any order, for a server that does not number them. */
  isUnordered?(): boolean;
}

/** Compares in serial number arithmetic of 24 bits (RFC 7641 §3.4). */
function isNewer(sequence: number, latest: number): boolean {
  const distance = (sequence - latest) & 0xffffff;
  return distance > 0 && distance < 2 ** 23;
}

/** A client's side of one observation (RFC 7641 §3), from its first response on. It gives whole values, in their order. */
export class Observation implements NotificationListener {
  readonly #client: Client;
  readonly #request: Content;
  readonly #fetcher: TransferRunner;
  readonly #limits: TransferLimits;
  readonly #listener: ObservationListener;
  readonly #stopListening: Cancel;
  #latest: { readonly sequence: number; readonly cancelExpiry: Cancel } | undefined;
  /** An error that has ended the observation while the blocks of its last value were being fetched. */
  #ending: Message | undefined;
  #isStopped = false;

  constructor(
    client: Client,
    request: Content,
    fetcher: TransferRunner,
    limits: TransferLimits,
    listener: ObservationListener,
  ) {
    this.#client = client;
    this.#request = request;
    this.#fetcher = fetcher;
    this.#limits = limits;
    this.#listener = listener;
    this.#stopListening = client.observe(request, this);
  }

  response(response: Message): void {
    const sequence = isSuccess(response) ? uintOf(response, 'Observe') : undefined;
    if (sequence === undefined) this.#stopListening();
    else if (!this.#isFresh(sequence)) return;
    if (!isSuccess(response) && this.#fetcher.isBusy) this.#ending = response;
    else this.#fetch(response, sequence === undefined);
  }

  failed(error: unknown): void {
    this.#listener.failed(error);
  }

  replaced(): void {
    this.#listener.replaced();
  }

  stop(): void {
    this.#isStopped = true;
    this.#stopListening();
    this.#fetcher.stop();
    this.#latest?.cancelExpiry();
  }

  /** Cancels the observation (RFC 7641 §3.6). If that fails, our Reset of the next notification has the same effect. */
  deregister(): void {
    if (this.#client.refusal) return;
    const leave = this.#client.admit(ignore);
    const request = withOptions(this.#request, { Observe: Observe.deregister });
    this.#fetcher.run(send(request, this.#limits), { response: leave, failed: leave });
  }

  #isFresh(sequence: number): boolean {
    const latest = this.#latest;
    if (latest && !isNewer(sequence, latest.sequence) && !this.#listener.isUnordered?.()) return false;
    latest?.cancelExpiry();
    const cancelExpiry = this.#client.endpoint.timers.after(
      REORDERING_WINDOW,
      () => (this.#latest = undefined),
    );
    this.#latest = { sequence, cancelExpiry };
    return true;
  }

  /** RFC 7959 §2.6. A value that is still being fetched is out of date, and is abandoned. */
  #fetch(first: Message, isLast: boolean): void {
    const request = { ...this.#request, token: randomBytes(MAX_TOKEN_SIZE) };
    this.#fetcher.run(download(request, first, this.#limits), {
      response: (whole) => {
        const ending = this.#ending;
        this.#ending = undefined;
        this.#listener.value(whole, isLast || !isSuccess(whole));
        if (ending && !this.#isStopped) this.#listener.value(ending, true);
      },
      failed: (error) => this.failed(error),
    });
  }
}
