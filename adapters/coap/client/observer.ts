import { DtlsError } from '../../../index.js';
import type { Content, Message } from '../message.js';
import type { ObserveReadStream } from '../package.js';
import type { Client } from './client.js';
import { Observation } from './observation.js';
import type { TransferLimits } from './transfer.js';
import type { TransferRunner } from './transfer-runner.js';

/** How many notifications may wait for an observation's reader, which may have stopped. */
const MAX_UNREAD = 1024;

interface Owner {
  /** Makes a stream whose first value is this response. */
  read(response: Message): ObserveReadStream;
  opened(stream: ObserveReadStream): void;
  ended(): void;
  failed(error: unknown): void;
}

/** An observation as a stream of the coap package. */
export class Observer {
  readonly #observation: Observation;
  readonly #owner: Owner;
  #stream: ObserveReadStream | undefined;
  #isStopped = false;

  constructor(
    client: Client,
    request: Content,
    fetcher: TransferRunner,
    limits: TransferLimits,
    owner: Owner,
  ) {
    this.#owner = owner;
    this.#observation = new Observation(client, request, fetcher, limits, {
      value: (response, isLast) => this.#deliver(response, isLast),
      failed: (error) => owner.failed(error),
      replaced: () => this.#onReplaced(),
      isUnordered: () => this.#stream?._disableFiltering ?? false,
    });
  }

  response(first: Message): void {
    this.#observation.response(first);
  }

  stop(): void {
    if (this.#isStopped) return;
    this.#isStopped = true;
    this.#observation.stop();
    // The stream's own `close` emits `close` before `end`, which `for await` takes for a failure.
    this.#stream?.push(null);
  }

  #onReplaced(): void {
    if (this.#stream) return this.#owner.ended();
    this.#owner.failed(
      new DtlsError('aborted', 'Another request has taken over the token of this observation.'),
    );
  }

  #deliver(response: Message, isLast: boolean): void {
    const stream = this.#stream;
    let read: ObserveReadStream;
    try {
      read = this.#owner.read(response);
    } catch (error) {
      // A converter from `registerOption` has refused the peer's bytes.
      return this.#owner.failed(error);
    }
    if (stream) append(stream, read);
    else this.#start(read);
    if (isLast) this.#owner.ended();
    else if (stream && stream.readableLength > MAX_UNREAD) {
      this.#owner.failed(new DtlsError('limit_exceeded', 'Notifications come faster than they are read.'));
    }
  }

  #start(stream: ObserveReadStream): void {
    this.#stream = stream;
    stream.once('close', () => this.#owner.ended()).once('deregister', () => this.#observation.deregister());
    this.#owner.opened(stream);
  }
}

/**
 * Replaces the stream's own `append`, which checks the order again by the wall clock, and takes an error for a value.
 */
function append(stream: ObserveReadStream, next: ObserveReadStream): void {
  const { code, headers, options, payload, _lastMessageId } = next;
  Object.assign(stream, { code, headers, options, payload, _lastMessageId });
  if (code.startsWith('2')) stream.push(payload);
}
