import { randomBytes } from 'node:crypto';
import { DtlsError } from '../../../index.js';
import {
  type Content,
  isSuccess,
  MAX_TOKEN_SIZE,
  type Message,
  Observe,
  uintOf,
  withOptions,
} from '../message.js';
import { ignore, type ObserveReadStream } from '../package.js';
import type { Cancel } from '../timers.js';
import type { Client, NotificationListener } from './client.js';
import { download, send, type TransferLimits } from './transfer.js';
import type { TransferRunner } from './transfer-runner.js';

/** For one observation, whose reader may have stopped. */
const MAX_UNREAD = 1024;

/** RFC 7641 §3.4: after this many seconds, any sequence number counts as newer. */
const REORDERING_WINDOW = 128;

interface Owner {
  /** Makes a stream whose first value is this response. */
  read(response: Message): ObserveReadStream;
  opened(stream: ObserveReadStream): void;
  ended(): void;
  failed(error: unknown): void;
}

/** §3.4, in serial number arithmetic of 24 bits. */
function isNewer(sequence: number, latest: number): boolean {
  const distance = (sequence - latest) & 0xffffff;
  return distance > 0 && distance < 2 ** 23;
}

/** A client's side of one observation (RFC 7641 §3). Its stream gets whole values, in their order. */
export class Observer implements NotificationListener {
  readonly #client: Client;
  readonly #request: Content;
  readonly #fetcher: TransferRunner;
  readonly #limits: TransferLimits;
  readonly #owner: Owner;
  readonly #stopListening: Cancel;
  #stream: ObserveReadStream | undefined;
  #latest: { readonly sequence: number; readonly cancelExpiry: Cancel } | undefined;
  /** An error that has ended the observation while the blocks of its last value were being fetched. */
  #ending: Message | undefined;
  #isStopped = false;

  constructor(
    client: Client,
    request: Content,
    fetcher: TransferRunner,
    limits: TransferLimits,
    owner: Owner,
  ) {
    this.#client = client;
    this.#request = request;
    this.#fetcher = fetcher;
    this.#limits = limits;
    this.#owner = owner;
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
    this.#owner.failed(error);
  }

  replaced(): void {
    if (this.#stream) this.#owner.ended();
    else {
      this.failed(new DtlsError('aborted', 'Another request has taken over the token of this observation.'));
    }
  }

  stop(): void {
    if (this.#isStopped) return;
    this.#isStopped = true;
    this.#stopListening();
    this.#fetcher.stop();
    this.#latest?.cancelExpiry();
    // The stream's own `close` emits `close` before `end`, which `for await` takes for a failure.
    this.#stream?.push(null);
  }

  #isFresh(sequence: number): boolean {
    const latest = this.#latest;
    if (latest && !isNewer(sequence, latest.sequence) && !this.#stream?._disableFiltering) return false;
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
        this.#deliver(whole, isLast || !isSuccess(whole));
        if (ending && !this.#isStopped) this.#deliver(ending, true);
      },
      failed: (error) => this.failed(error),
    });
  }

  #deliver(response: Message, isLast: boolean): void {
    const stream = this.#stream;
    let read: ObserveReadStream;
    try {
      read = this.#owner.read(response);
    } catch (error) {
      // A converter from `registerOption` has refused the peer's bytes.
      return this.failed(error);
    }
    if (stream) append(stream, read);
    else this.#start(read);
    if (isLast) this.#owner.ended();
    else if (stream && stream.readableLength > MAX_UNREAD) {
      this.failed(new DtlsError('limit_exceeded', 'Notifications come faster than they are read.'));
    }
  }

  #start(stream: ObserveReadStream): void {
    this.#stream = stream;
    stream.once('close', () => this.#owner.ended()).once('deregister', () => this.#deregister());
    this.#owner.opened(stream);
  }

  /** §3.6. If it fails, the Reset of the next notification has the same effect. */
  #deregister(): void {
    if (this.#client.refusal) return;
    const leave = this.#client.admit(ignore);
    const request = withOptions(this.#request, { Observe: Observe.deregister });
    this.#fetcher.run(send(request, this.#limits), { response: leave, failed: leave });
  }
}

/** The stream's own `append` checks the order again, by the wall clock, and takes an error for a value. */
function append(stream: ObserveReadStream, next: ObserveReadStream): void {
  const { code, headers, options, payload, _lastMessageId } = next;
  Object.assign(stream, { code, headers, options, payload, _lastMessageId });
  if (code.startsWith('2')) stream.push(payload);
}
