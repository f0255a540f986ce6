import { checkKeys, invalidOption } from '../common/errors.js';

/** The options of {@link serveCoap} and {@link coapAgent}. */
export interface CoapOptions {
  /**
   * The largest body that the peer may send in blocks (RFC 7959), in bytes. A server answers a larger request with
   * 4.13, and a larger response fails a client's request with `limit_exceeded`. Default: 1 MiB.
   */
  readonly maxBodySize?: number | undefined;
}

export function readMaxBodySize(options: CoapOptions): number {
  checkKeys(options, ['maxBodySize']);
  const { maxBodySize = 2 ** 20 } = options;
  if (Number.isSafeInteger(maxBodySize) && maxBodySize > 0) return maxBodySize;
  throw invalidOption('maxBodySize', 'must be a whole number above 0');
}
