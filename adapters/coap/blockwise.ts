import type { IncomingRequest, Packet, Response, ServerInternals } from './internals.js';
import { Recent } from './recent.js';

/** In each direction, for one session. */
const MAX_TRANSFERS = 8;

/** The options in which the blocks of one request may differ (RFC 9175 §3.1). */
const PER_BLOCK = new Set(['Block1', 'Block2', 'Size1', 'Size2']);

class Refusal extends Error {
  constructor(
    readonly code: string,
    diagnostic: string,
  ) {
    super(diagnostic);
  }
}

interface Block {
  readonly offset: number;
  readonly hasMore: boolean;
}

interface Upload {
  /** The method and the options, which say what request it belongs to. */
  readonly target: string;
  readonly received: number;
}

function block1Of({ options }: Packet): Buffer | undefined {
  const value = options.find(({ name }) => name === 'Block1')?.value;
  return Buffer.isBuffer(value) ? value : undefined;
}

/** RFC 7959 §2.2. */
function readBlock(option: Buffer): Block {
  if (option.length > 3) throw new Refusal('4.02', 'Malformed Block1');
  const value = option.reduce((sum, byte) => sum * 256 + byte, 0);
  return { offset: (value >> 4) * 2 ** (4 + (value & 7)), hasMore: (value & 8) !== 0 };
}

function targetOf({ code, options }: Packet): string {
  return JSON.stringify([code, options.filter(({ name }) => !PER_BLOCK.has(name))]);
}

/**
 * Bounds the bodies that coap collects. It also finds the upload that a block belongs to: coap goes by the token
 * alone, but a client may change that with each block, as libcoap does.
 */
export function limitUploads(server: ServerInternals, maxBodySize: number): void {
  const uploads = new Recent<Upload>(MAX_TRANSFERS, (key) => server._block1Cache.remove(key));
  let finished: string | undefined;

  function continuedBy(byToken: string, target: string, { offset }: Block): string {
    const awaiting = [...uploads].filter(([, one]) => one.target === target && one.received === offset);
    const [key] = awaiting.find(([key]) => key === byToken) ?? awaiting.at(-1) ?? [];
    if (key === undefined) throw new Refusal('4.08', 'A block is missing');
    return key;
  }

  function admit(request: IncomingRequest, byToken: string, block: Block): string {
    const target = targetOf(request._packet);
    const received = block.offset + request.payload.length;
    const key = block.offset === 0 ? byToken : continuedBy(byToken, target, block);
    if (received > maxBodySize) throw new Refusal('4.13', `The limit is ${maxBodySize} bytes`);
    if (block.offset === 0) server._block1Cache.remove(key);
    if (block.hasMore) uploads.set(key, { target, received });
    else uploads.delete((finished = key));
    // The limit counts only the payload. A view would keep the message alive, and a Buffer's copy a slab of the pool.
    request.payload = Buffer.from(new Uint8Array(request.payload).buffer);
    return key;
  }

  const toCacheKey = server._toCacheKey.bind(server);
  server._toCacheKey = (request, packet) => {
    const byToken = toCacheKey(request, packet);
    const option = block1Of(packet);
    return option ? admit(request, byToken ?? 'no token', readBlock(option)) : byToken;
  };

  const handle = server._handle.bind(server);
  server._handle = (packet, from) => {
    try {
      handle(packet, from);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      server._sendError(Buffer.from(error.message), from, packet, error.code);
    } finally {
      // coap keeps the blocks if it answers the last one from its cache of responses.
      if (finished !== undefined) server._block1Cache.remove(finished);
      finished = undefined;
    }
  };
}

/** RFC 7959 §2.3. Without this echo, coap's agent repeats the last block when it asks for more of the response. */
export function confirmLastBlock({ headers, _packet }: IncomingRequest, response: Response): void {
  const option = block1Of(_packet);
  // An observation would repeat it in every notification.
  if (option && headers.Observe !== 0) response.setOption('Block1', option);
}

/** coap keeps a large response for minutes, once for each token. Without that copy it asks the handler again. */
export function limitDownloads({ _block2Cache: cache }: ServerInternals): void {
  const downloads = new Recent<undefined>(MAX_TRANSFERS, (key) => cache.remove(key));
  const add = cache.add.bind(cache);
  cache.add = (key, entry) => {
    downloads.set(key, undefined);
    add(key, entry);
  };
}
