import { copyBytes, isBytes } from '../../lib/base/bytes.js';
import { DtlsError } from '../../lib/base/errors.js';
import type { SendOptions } from '../../lib/base/sctp.js';

/** A message that waits in the outbox of a channel or a fleet. */
export interface Message {
  readonly data: Uint8Array | string;
  readonly options: SendOptions | undefined;
}

/** Copies a message that may leave later, since the caller may reuse its buffer. Throws unless it is bytes or text. */
export function ownCopy(data: Uint8Array | string): Uint8Array | string {
  if (typeof data === 'string') return data;
  if (isBytes(data)) return copyBytes(data);
  throw new DtlsError('invalid_option', 'A message must be a Uint8Array or a string.');
}

export function ownMessage(data: Uint8Array | string, options: SendOptions | undefined): Message {
  return { data: ownCopy(data), options: options && { ...options } };
}
