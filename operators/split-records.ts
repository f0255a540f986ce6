import { map, type MonoTypeOperatorFunction } from 'rxjs';
import { piecesOf } from '../lib/base/bytes.js';
import type { Burst } from '../lib/record/epoch.js';

/**
 * What `fragment` is to datagrams, for TLS: cuts content that is larger than its epoch allows into several
 * records (RFC 5246 §6.2.1). Completes and errors with its source.
 *
 * @example
 * bursts.pipe(splitRecords(), sealRecords(), packRecords());
 */
export function splitRecords(): MonoTypeOperatorFunction<Burst> {
  return map(({ records, datagramSize }) => ({
    records: records.flatMap((record) =>
      piecesOf(record.payload, record.epoch.maxContent).map((payload) => ({ ...record, payload })),
    ),
    datagramSize,
  }));
}
