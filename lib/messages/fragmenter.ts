import type { Burst, Plaintext } from '../record/epoch.js';
import { ContentType } from '../record/record.js';
import { decodeFragments, encodeFragment, FRAGMENT_HEADER_SIZE } from './message.js';

/** A shorter fragment is not worth its headers: the next datagram takes it. */
const MIN_FRAGMENT = 64;

const isHandshake = ({ type }: Plaintext): boolean => type === ContentType.handshake;

/**
 * Cuts handshake messages so that, packed in order, they fill datagrams (RFC 6347 §4.2.3). A message that
 * fits in a datagram of its own stays whole, because small devices often cannot reassemble.
 */
export function fragmentBurst(burst: Burst): Burst {
  if (!burst.records.some(isHandshake)) return burst;
  const { datagramSize } = burst;
  const records: Plaintext[] = [];
  let room = datagramSize;

  const place = (record: Plaintext): void => {
    const size = record.epoch.overhead + record.payload.length;
    room = (size > room ? datagramSize : room) - size;
    records.push(record);
  };

  for (const record of burst.records) {
    const { overhead, maxContent } = record.epoch;
    const capacity = (space: number): number => Math.min(space - overhead, maxContent);
    if (!isHandshake(record) || record.payload.length <= capacity(datagramSize)) {
      place(record);
      continue;
    }
    const messages = decodeFragments(record.payload);
    if (messages === undefined) throw new RangeError('A handshake record must hold whole messages.');
    for (const message of messages) {
      let at = 0;
      do {
        const space = room - overhead - FRAGMENT_HEADER_SIZE < MIN_FRAGMENT ? datagramSize : room;
        const bytes = message.bytes.subarray(at, at + Math.max(capacity(space) - FRAGMENT_HEADER_SIZE, 1));
        place({ ...record, payload: encodeFragment({ ...message, offset: message.offset + at, bytes }) });
        at += bytes.length;
      } while (at < message.bytes.length);
    }
  }
  return { records, datagramSize };
}
