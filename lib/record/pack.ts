import { concatBytes } from '../base/bytes.js';
import type { Burst } from './epoch.js';

/** Fills datagrams with whole records, in order. A record larger than `datagramSize` travels alone. */
export function packBurst({ records, datagramSize }: Burst<Uint8Array>): readonly Uint8Array[] {
  if (records.length < 2) return records;
  const datagrams: Uint8Array[][] = [];
  let current: Uint8Array[] = [];
  let room = -1;
  for (const record of records) {
    if (record.length > room) {
      datagrams.push((current = []));
      room = datagramSize;
    }
    current.push(record);
    room -= record.length;
  }
  return datagrams.map((parts) => concatBytes(...parts));
}
