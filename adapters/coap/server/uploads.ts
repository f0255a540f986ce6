import { type Block, blockOf, Body, isWellSized } from '../block.js';
import { Code, type Message, targetOf, uintOf } from '../message.js';
import type { Parameters } from '../package.js';
import type { Timers } from '../timers.js';
import { Refusal } from './refusal.js';
import { Transfers } from './transfers.js';

/** Request bodies that come in blocks (RFC 7959 §2.5). */
export class Uploads {
  readonly #bodies: Transfers<Body>;
  readonly #maxBodySize: number;

  constructor(timers: Timers, parameters: Parameters, maxBodySize: number) {
    this.#bodies = new Transfers(timers, parameters, () => true);
    this.#maxBodySize = maxBodySize;
  }

  /** Gives the request with its whole body, or `undefined` while more blocks are to come. Throws a `Refusal`. */
  add(request: Message): Message | undefined {
    const block = blockOf(request, 'Block1');
    if (!block) return request;
    const { payload } = request;
    if (!isWellSized(block, payload)) {
      throw new Refusal(Code.badRequest, 'The block is not of its stated size');
    }
    if ((uintOf(request, 'Size1') ?? 0) > this.#maxBodySize) throw this.#tooLarge();
    const body = this.#bodyFor(request, block);
    if (block.offset !== body.bytes.length) {
      // A client that has given up on a message may send its block again in a new one.
      if (block.hasMore && body.bytes.subarray(block.offset).equals(payload)) return undefined;
      throw new Refusal(Code.incomplete, 'A block is missing');
    }
    const fits = body.append(payload);
    if (!fits || !block.hasMore) this.#bodies.end(body);
    if (!fits) throw this.#tooLarge();
    return block.hasMore ? undefined : { ...request, payload: body.bytes };
  }

  #bodyFor(request: Message, { offset, hasMore }: Block): Body {
    const target = targetOf(request);
    const body = offset === 0 ? new Body(this.#maxBodySize) : this.#bodies.find(target, request.token);
    if (!body) throw new Refusal(Code.incomplete, 'A block is missing');
    if (offset === 0) this.#bodies.start(target, request.token, hasMore ? body : undefined);
    return body;
  }

  /** RFC 7959 §2.9.3. Size1 holds four bytes. */
  #tooLarge(): Refusal {
    const limit = this.#maxBodySize;
    return new Refusal(Code.tooLarge, `The limit is ${limit} bytes`, { Size1: Math.min(limit, 2 ** 32 - 1) });
  }
}
