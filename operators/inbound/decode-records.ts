import type { OperatorFunction } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { DropReason } from '../../lib/base/drop.js';
import { readRecords } from '../../lib/record/codec.js';
import type { WireRecord } from '../../lib/record/record.js';
import type { Datagram } from '../../transports/common/link.js';
import { operate } from '../util/operate.js';

export interface DecodeRecordsOptions {
  /** Of the Connection IDs that we hand out. A record does not say how long its own is (RFC 9146 §3). */
  readonly connectionIdLength?: number | undefined;
  readonly onDrop?: ((reason: DropReason, from: Address) => void) | undefined;
}

/**
 * Emits the records of each datagram, in order. A record of unknown type is skipped, and from the first bytes
 * that are no record at all, the rest of that datagram is dropped. Completes and errors with its source.
 *
 * @example
 * link.datagrams.pipe(decodeRecords()).subscribe((record) => console.log(record.type, record.epoch));
 */
export function decodeRecords({ onDrop, connectionIdLength }: DecodeRecordsOptions = {}): OperatorFunction<
  Datagram,
  WireRecord
> {
  return operate((subscriber) => {
    const emit = (record: WireRecord): void => subscriber.next(record);
    return {
      next({ data, from, info }) {
        const each = info ? (record: WireRecord) => emit({ ...record, info }) : emit;
        if (!readRecords(data, from, each, connectionIdLength)) onDrop?.('malformed', from);
      },
    };
  });
}
