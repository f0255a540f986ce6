import type { OperatorFunction } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { DropReason } from '../../lib/base/drop.js';
import { readRecords } from '../../lib/record/codec.js';
import type { WireRecord } from '../../lib/record/record.js';
import type { Datagram } from '../../transports/common/link.js';
import { operate } from '../util/operate.js';

/** The options of {@link decodeRecords}. */
export interface DecodeRecordsOptions {
  /**
   * The length of the Connection IDs that this side hands out. A record with an ID can be read only if this is given,
   * since the record does not say how long its ID is (RFC 9146 §3).
   */
  readonly connectionIdLength?: number | undefined;
  /** Told of each datagram that is dropped as `malformed`, in whole or in part. */
  readonly onDrop?: ((reason: DropReason, from: Address) => void) | undefined;
}

/**
 * Emits the records of each datagram, in order. It skips a record of unknown type. When it meets bytes that are not a
 * record at all, it drops the rest of that datagram. Completes and errors with its source.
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
