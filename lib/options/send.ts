import { checkInteger, checkKeys, checkType, invalidOption } from '../base/check.js';
import { DtlsError } from '../base/errors.js';
import type { SendOptions, StreamCounts } from '../base/sctp.js';

const MAX_UINT32 = 2 ** 32 - 1;
/** An association has up to 65,535 streams (RFC 9260 §3.3.2). */
const MAX_STREAM = 0xfffe;

export function checkSendOptions(given: SendOptions, streams: StreamCounts): void {
  checkKeys('', given, ['stream', 'ppid', 'unordered', 'lifetime', 'retransmissions']);
  const { stream = 0, ppid = 0, unordered, lifetime, retransmissions } = given;
  checkInteger('stream', stream, 0, MAX_STREAM);
  checkInteger('ppid', ppid, 0, MAX_UINT32);
  checkType('unordered', unordered, 'boolean');
  if (lifetime !== undefined) checkInteger('lifetime', lifetime, 1, MAX_UINT32);
  if (retransmissions !== undefined) {
    checkInteger('retransmissions', retransmissions, 0, 0xffff);
    if (lifetime !== undefined) throw invalidOption('retransmissions', 'contradicts lifetime');
  }
  if (stream >= streams.outbound) {
    const problem = `Option "stream" must be below ${streams.outbound}, the count that the two ends agreed on.`;
    throw new DtlsError('stream_unavailable', problem);
  }
}
