import { map, type OperatorFunction } from 'rxjs';
import type { Burst } from '../../lib/record/epoch.js';
import { seal } from '../../lib/session/sealing.js';

/**
 * Gives each record of a burst the next number of its epoch, and protects it with that epoch's key. A
 * retransmission thus makes new records. Completes with its source, and errors with `key_exhausted`
 * when an epoch has no numbers left.
 *
 * @example
 * of({ records: [{ type, payload, epoch }], datagramSize: 1200 }).pipe(sealRecords());
 */
export function sealRecords(): OperatorFunction<Burst, Burst<Uint8Array>> {
  return map(({ records, datagramSize }) => ({ records: records.map(seal), datagramSize }));
}
