import { struct, vector24 } from '../codec/writer.js';
import type { Dialect } from '../messages/dialect.js';
import type { RecordProtection } from '../record/protection.js';
import { RECORD_HEADER_SIZE } from '../record/record.js';
import { STREAM_HEADER_SIZE, TLS_1_2 } from './framer.js';
import { streamProtection } from './protection.js';

/** Epoch and sequence number, which TLS does not send. */
const IMPLICIT_SIZE = RECORD_HEADER_SIZE - STREAM_HEADER_SIZE;

/** The 64-bit counter of TLS (RFC 5246 §6.1) reads like that of DTLS in epoch 0, so only the header differs. */
function reframe(protection: RecordProtection): RecordProtection {
  return {
    overhead: protection.overhead - IMPLICIT_SIZE,
    seal({ type, sequence }, payload) {
      const record = protection.seal({ type, version: TLS_1_2, epoch: 0, sequence }, payload);
      // The type and the version are moved next to the length, over the counter that TLS does not send.
      return record.copyWithin(IMPLICIT_SIZE, 0, 3).subarray(IMPLICIT_SIZE);
    },
    open: (record) => protection.open({ ...record, epoch: 0 }),
  };
}

export const TLS: Dialect = {
  name: 'TLS',
  v12: TLS_1_2,
  v13: 0x0304,
  labelPrefix: 'tls13 ',
  deprecated: { 0x0301: '1.0', 0x0302: '1.1' },
  hasCookie: false,
  hasCompatibilityMode: true,
  fragmentsHellos: false,
  maxMessageSequence: Infinity,
  reaches12: (version) => version >= TLS_1_2,
  encodeMessage: ({ type, body }) => struct(type, vector24(body)),
  reframe,
  protect13: streamProtection,
};
