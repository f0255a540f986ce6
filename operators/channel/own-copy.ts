import { DtlsError } from '../../lib/base/errors.js';

/** Copies a message that may leave later, since the caller may reuse its buffer. Throws unless it is bytes or text. */
export function ownCopy(data: Uint8Array | string): Uint8Array | string {
  if (typeof data === 'string') return data;
  // `instanceof` would refuse the bytes of another realm, such as Jest's.
  if (Object.prototype.toString.call(data) === '[object Uint8Array]') return new Uint8Array(data);
  throw new DtlsError('invalid_option', 'A message must be a Uint8Array or a string.');
}
