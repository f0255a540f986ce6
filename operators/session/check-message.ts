import { isBytes, utf8ToBytes } from '../../lib/base/bytes.js';
import { invalidOption } from '../../lib/base/check.js';
import { DtlsError } from '../../lib/base/errors.js';
import { checkSendOptions } from '../../lib/options/send.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import { maxMessageSize, type SendQueue } from '../../lib/session/send-queue.js';
import type { Endpoint } from '../endpoint/endpoint.js';

export function toBytes(data: Uint8Array | string): Uint8Array {
  if (typeof data === 'string') return utf8ToBytes(data);
  if (isBytes(data)) return data;
  throw new DtlsError('invalid_option', 'A message must be a Uint8Array or a string.');
}

/** Throws unless all of the message can be sent. */
export function checkMessage(
  endpoint: Endpoint,
  queue: SendQueue,
  { length }: Uint8Array,
  options: SendOptions | undefined,
): void {
  const { link, config, settings, flow } = endpoint;
  if (options && link.sctp) checkSendOptions(options, link.sctp.streams);
  else if (options) {
    const [name] = Object.entries(options).find(([, value]) => value !== undefined) ?? [];
    if (name) throw invalidOption(name, 'needs an SCTP link');
  }
  if (length > queue.epoch.maxContent && !config.isStream) {
    const problem = `A message of ${length} bytes is too large: a record holds ${queue.epoch.maxContent}`;
    throw new DtlsError('message_too_large', `${problem}, and one datagram ${maxMessageSize(queue)}.`);
  }
  const { unsentBytes, unreadBytes } = settings.limits;
  // A reply may exceed `unsentBytes`. Pausing the input paces replies, but not the replies to messages that have
  // already arrived. The allowance covers the messages that waited in the mailbox or behind a Finished, and what the
  // send queue releases when it overflows and when it resumes.
  const backlog = flow?.isReplying ? unreadBytes + config.holdLimit + 2 * unsentBytes : 0;
  if ((link.flow?.queued ?? 0) > unsentBytes + backlog) {
    const problem = 'More than limits.unsentBytes waits for the peer to read it';
    throw new DtlsError('send_queue_full', `${problem}. Wait for writable, or give sendTo an iterable.`);
  }
}
