import { putUint, struct, uint16 } from '../codec/writer.js';
import type { RecordProtection } from '../record/protection.js';
import { ContentType } from '../record/record.js';
import type { TrafficKeys } from '../record/record-cipher.js';
import { allocate } from '../record/slab.js';
import { STREAM_HEADER_SIZE, TLS_1_2 } from './framer.js';

/** The records of TLS 1.3, which all pass for data of 1.2 (RFC 8446 §5.2). */
export function streamProtection({ cipher }: TrafficKeys): RecordProtection {
  return {
    overhead: STREAM_HEADER_SIZE + 1 + cipher.tagSize,
    seal({ type, sequence }, payload) {
      const record = allocate(this.overhead + payload.length);
      record[0] = ContentType.applicationData;
      putUint(record, 1, 2, TLS_1_2);
      putUint(record, 3, 2, record.length - STREAM_HEADER_SIZE);
      cipher.seal(record, STREAM_HEADER_SIZE, sequence, { type: type as ContentType, payload });
      return record;
    },
    open: ({ type, version, sequence, payload }) =>
      cipher.open(struct(type, uint16(version), uint16(payload.length)), sequence, payload),
  };
}
