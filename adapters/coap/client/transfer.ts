// A client's side of RFC 7959. Each generator yields a request, and is resumed with its response.
import { DtlsError } from '../../../index.js';
import { invalidOption } from '../../common/errors.js';
import {
  type Block,
  blockOf,
  blockValue,
  Body,
  checkSize,
  cutBlock,
  isWellSized,
  MAX_BLOCK_SIZE,
  MIN_BLOCK_SIZE,
  type SizeLimits,
} from '../block.js';
import {
  Code,
  type Content,
  isSafe,
  isSuccess,
  type Message,
  NO_BYTES,
  optionOf,
  sizeOf,
  uintOf,
  withOptions,
} from '../message.js';

/** How often a download starts again because the resource has changed. */
const MAX_RESTARTS = 3;

export type Transfer<T = Message> = Generator<Content, T, Message>;

export interface TransferLimits {
  /** The size limits can change during a transfer. */
  readonly message: () => SizeLimits;
  readonly maxPayloadSize: number;
  readonly maxBodySize: number;
}

const violation = (message: string): DtlsError => new DtlsError('illegal_parameter', message);

/** In coap, the Block1 of a request holds only the size exponent. */
function chosenSize(request: Content): number | undefined {
  const exponent = uintOf(request, 'Block1');
  if (exponent === undefined) return undefined;
  if (exponent > 6) throw invalidOption('Block1', 'must be a size exponent from 0 to 6');
  return MIN_BLOCK_SIZE << exponent;
}

/** §2.9.3: the block size below `tried` that a 4.13 asks for. */
function hintedSize(response: Content, tried: number): number | undefined {
  const size = response.code === Code.tooLarge ? blockOf(response, 'Block1')?.size : undefined;
  return size !== undefined && size < tried && size <= MAX_BLOCK_SIZE ? size : undefined;
}

/** A server that asks for a smaller size may count in either size. */
function confirms(echo: Block, sent: Block): boolean {
  const isWithin = echo.offset >= sent.offset && echo.offset < sent.offset + sent.size;
  return isWithin || echo.offset / echo.size === sent.offset / sent.size;
}

/**
 * The blocks of a transfer share a token, so a late separate response to one block can arrive while we await another.
 */
export function answersEarlierBlock(request: Content, response: Content): boolean {
  const [sent, echo] = [blockOf(request, 'Block1'), blockOf(response, 'Block1')];
  if (sent) return echo !== undefined && echo.offset < sent.offset && !confirms(echo, sent);
  if (response.code === Code.continue) return true;
  const [asked, given] = [blockOf(request, 'Block2'), blockOf(response, 'Block2')];
  return asked !== undefined && given !== undefined && given.offset < asked.offset;
}

/**
 * Sends a body in blocks (RFC 7959 §2.5). Returns the response to the last block, or the error that ended the upload.
 */
function* upload(request: Content, firstSize: number, limits: TransferLimits): Transfer {
  let [offset, maxSize] = [0, firstSize];
  for (;;) {
    const whole = withOptions(request, { Size1: offset === 0 ? request.payload.length : undefined });
    const { block, content } = cutBlock(whole, 'Block1', { offset, maxSize }, limits.message());
    const response = yield content;
    const smaller = hintedSize(response, block.size);
    if (smaller !== undefined) {
      [offset, maxSize] = [0, smaller];
      continue;
    }
    if (!block.hasMore && response.code === Code.continue) {
      throw violation('The server awaits a block after the last.');
    }
    if (!block.hasMore || !isSuccess(response)) return response;
    const echo = blockOf(response, 'Block1');
    if (!echo || !confirms(echo, block)) {
      throw violation('The server has not confirmed the block that it was sent.');
    }
    [offset, maxSize] = [offset + block.size, Math.min(block.size, echo.size)];
  }
}

/** Sends a request, whole if it can go whole. Returns the first message of the response. */
export function* send(request: Content, limits: TransferLimits): Transfer {
  const size = chosenSize(request);
  if (size !== undefined) return yield* upload(request, size, limits);
  if (request.payload.length > 0 && sizeOf(request) > limits.message().max) {
    return yield* upload(request, limits.maxPayloadSize, limits);
  }
  checkSize(request, limits.message());
  const response = yield request;
  const smaller = hintedSize(response, request.payload.length);
  return smaller === undefined ? response : yield* upload(request, smaller, limits);
}

/** §2.6 and §2.7. A FETCH's body says what is asked for, so it is repeated where it can be. */
function blockRequest(request: Content, offset: number, size: number, limits: TransferLimits): Content {
  const Block2 = blockValue({ offset, size, hasMore: false });
  const full = withOptions(request, { Block2, Block1: undefined, Size1: undefined, Observe: undefined });
  const hasBody =
    request.code === Code.fetch && !optionOf(request, 'Block1') && sizeOf(full) <= limits.message().max;
  const next = hasBody ? full : { ...full, payload: NO_BYTES };
  checkSize(next, limits.message());
  return next;
}

/** §2.3 and §2.4. Servers may leave either option out of a later block. */
function isSameRepresentation(first: Content, later: Content): boolean {
  const [tag, laterTag] = [optionOf(first, 'ETag'), optionOf(later, 'ETag')];
  const [format, laterFormat] = [uintOf(first, 'Content-Format'), uintOf(later, 'Content-Format')];
  return (!tag || !laterTag || tag.equals(laterTag)) && (format ?? laterFormat) === (laterFormat ?? format);
}

/** Returns the whole response, an error that came in place of a block, or `undefined` if the resource has changed. */
function* join(
  request: Content,
  first: Message,
  start: number,
  limits: TransferLimits,
): Transfer<Message | undefined> {
  const body = new Body(limits.maxBodySize);
  for (let response = first; ;) {
    const block = blockOf(response, 'Block2');
    if (!block || block.offset !== start + body.bytes.length || !isWellSized(block, response.payload)) {
      throw violation('The server has not sent the block that was asked for.');
    }
    if (!body.append(response.payload)) {
      throw new DtlsError('limit_exceeded', `A response passes maxBodySize, ${limits.maxBodySize} bytes.`);
    }
    if (!block.hasMore) return withOptions({ ...first, payload: body.bytes }, { Block2: blockValue(block) });
    response = yield blockRequest(request, block.offset + block.size, block.size, limits);
    if (!isSuccess(response) && response.code !== first.code) return response;
    if (!isSameRepresentation(first, response)) return undefined;
  }
}

/** §2.4. Fetches the rest of the response that begins with `first`, if there is more. */
export function* download(request: Content, first: Message, limits: TransferLimits): Transfer {
  const start = blockOf(request, 'Block2')?.offset ?? 0;
  for (let [response, restarts] = [first, 0]; ; restarts++) {
    const block = blockOf(response, 'Block2');
    if (!block || (!isSuccess(response) && !block.hasMore)) return response;
    const whole = yield* join(request, response, start, limits);
    if (whole) return whole;
    const again = blockRequest(request, start, block.size, limits);
    const canRepeat = isSafe(request) && again.payload.length === request.payload.length;
    if (!canRepeat || restarts === MAX_RESTARTS) throw violation('The response changed between its blocks.');
    response = yield again;
  }
}

/** A whole request and its whole response. */
export function* exchange(request: Content, limits: TransferLimits): Transfer {
  return yield* download(request, yield* send(request, limits), limits);
}
