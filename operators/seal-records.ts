import { type OperatorFunction } from 'rxjs';
import type { Burst, Plaintext } from '../lib/record/epoch.js';
import { stateless } from './internal/plumbing/operate.js';

const seal = (record: Plaintext): Uint8Array => record.epoch.seal(record);

const SEAL = stateless<Burst, Burst<Uint8Array>>(({ records, datagramSize }, out) =>
  out.next({ records: records.map(seal), datagramSize }),
);

/**
 * Gives each record of a burst the next number of its epoch, and protects it with that epoch's key. A
 * retransmission thus makes new records. Completes with its source, and errors with `key_exhausted`
 * when an epoch has no numbers left.
 *
 * @example
 * of({ records: [{ type, payload, epoch }], datagramSize: 1200 }).pipe(sealRecords());
 */
export function sealRecords(): OperatorFunction<Burst, Burst<Uint8Array>> {
  return SEAL;
}
