import { createHash } from 'node:crypto';
import { blockOf, cutBlock, MAX_BLOCK_SIZE, type SizeLimits } from '../block.js';
import {
  Code,
  type Content,
  isSafe,
  isSuccess,
  optionOf,
  sizeOf,
  targetOf,
  withOptions,
} from '../message.js';
import { breaksRule } from '../option-rules.js';
import type { Parameters } from '../package.js';
import type { Timers } from '../timers.js';
import { Refusal } from './refusal.js';
import { Transfers } from './transfers.js';

const ETAG_SIZE = 8;
const FIRST_BLOCK_ONLY = { Observe: undefined, Block1: undefined };

interface Download {
  /** The response, with its whole body. */
  readonly response: Content;
  /** A digest of the request's body, which is part of what a FETCH asks for. */
  readonly query: Buffer | undefined;
  /** Whether the request is safe, so that the handler can be asked for the response again. */
  readonly isSafe: boolean;
  /** Several observers may fetch a notification, and it stays current until the next notification replaces it. */
  readonly isNotification: boolean;
  /** The offset of the latest block that was sent. */
  offset: number;
  isFetched: boolean;
}

const digest = (bytes: Buffer): Buffer => createHash('sha256').update(bytes).digest();

/** A request for a later block has no body, so it may lack a Content-Format too. */
const downloadTarget = (request: Content): string =>
  targetOf(withOptions(request, { 'Content-Format': undefined, ETag: undefined }));

/** RFC 7959 §2.4: by the ETag, a client sees that its blocks are of one representation. */
function withETag(response: Content): Content {
  const own = optionOf(response, 'ETag');
  if (!isSuccess(response) || (own && !breaksRule({ name: 'ETag', value: own }))) return response;
  return withOptions(response, { ETag: digest(response.payload).subarray(0, ETAG_SIZE) });
}

function withSize(response: Content): Content {
  if (response.code === Code.valid || !isSuccess(response) || optionOf(response, 'Size2')) return response;
  return withOptions(response, { Size2: response.payload.length });
}

/** Response bodies that go in blocks (RFC 7959 §2.4). */
export class Downloads {
  readonly #downloads: Transfers<Download>;
  readonly #parameters: Parameters;

  constructor(timers: Timers, parameters: Parameters) {
    this.#downloads = new Transfers(timers, parameters, (one) => one.isSafe || one.isFetched);
    this.#parameters = parameters;
  }

  /**
   * Answers a request for a later block. Gives `undefined` if the handler is to be asked again, and throws a `Refusal`
   * where that would repeat an action.
   */
  laterBlock(request: Content, limits: SizeLimits): Content | undefined {
    const hasQuery =
      request.code === Code.fetch && request.payload.length > 0 && !optionOf(request, 'Block1');
    const canRunAgain = request.code === Code.get || hasQuery;
    const download = this.#downloads.find(downloadTarget(request), request.token);
    if (!download && !canRunAgain) throw new Refusal(Code.incomplete, 'The response is no longer kept');
    if (!download || (hasQuery && !download.query?.equals(digest(request.payload)))) return undefined;
    // A repeated request for a block goes to the handler again, so that a client that polls one block sees changes.
    const isRepeat = (blockOf(request, 'Block2')?.offset ?? 0) <= download.offset;
    if (isRepeat && canRunAgain && !download.isNotification) return undefined;
    const { block, content } = this.#cut(request, { ...download.response, token: request.token }, limits);
    download.offset = block.offset;
    if (!block.hasMore) {
      download.isFetched = true;
      if (download.isSafe && !download.isNotification) this.#downloads.end(download);
    }
    return content;
  }

  /** What to send now of the handler's response. The rest is kept for later requests. */
  firstMessage(request: Content, response: Content, limits: SizeLimits): Content {
    const target = downloadTarget(request);
    const whole = optionOf(request, 'Size2') ? withSize(response) : response;
    if (this.#goesWhole(request, whole, limits)) {
      this.#downloads.start(target, request.token);
      return whole;
    }
    const tagged = withETag(response);
    const { block, content } = this.#cut(request, tagged, limits);
    const download = {
      // The handler may use its buffer again.
      response: withOptions({ ...tagged, payload: Buffer.from(tagged.payload) }, FIRST_BLOCK_ONLY),
      query: request.code === Code.fetch ? digest(request.payload) : undefined,
      isSafe: isSafe(request),
      isNotification: optionOf(response, 'Observe') !== undefined,
      offset: block.offset,
      isFetched: false,
    };
    this.#downloads.start(target, request.token, block.hasMore ? download : undefined);
    return content;
  }

  #goesWhole(request: Content, response: Content, limits: SizeLimits): boolean {
    const { length } = response.payload;
    if (sizeOf(response) > (length > 0 ? limits.preferred : limits.max)) return false;
    // A handler may cut its own blocks.
    const own = blockOf(response, 'Block2');
    if (own) return length <= own.size;
    const asked = blockOf(request, 'Block2');
    if (length === 0) return response.code !== Code.content || !asked?.offset;
    if (asked) return !isSuccess(response) && (asked.offset > 0 || length <= asked.size);
    // Some observers cannot fetch blocks, so a notification may fill its message.
    return length <= this.#parameters.maxPayloadSize || optionOf(response, 'Observe') !== undefined;
  }

  #cut(request: Content, response: Content, limits: SizeLimits): ReturnType<typeof cutBlock> {
    const { offset = 0, size = MAX_BLOCK_SIZE } = blockOf(request, 'Block2') ?? {};
    if (offset > 0 && offset >= response.payload.length) {
      throw new Refusal(Code.badOption, 'Block2 is past the end of the body');
    }
    const maxSize = Math.min(size, this.#parameters.maxPayloadSize);
    // RFC 7959 §4: with the first block, and whenever it is asked for.
    const whole = offset === 0 || optionOf(request, 'Size2') ? withSize(response) : response;
    return cutBlock(whole, 'Block2', { offset, maxSize }, limits);
  }
}
