import { map, type MonoTypeOperatorFunction } from 'rxjs';
import type { Burst } from '../../lib/record/epoch.js';
import { splitBurst } from '../../lib/session/sealing.js';

/**
 * Takes the place of {@link fragment} in TLS. It cuts content that is larger than its epoch allows into several records
 * (RFC 5246 §6.2.1). Completes and errors with its source.
 *
 * @example
 * bursts.pipe(splitRecords(), sealRecords(), packRecords());
 */
export function splitRecords(): MonoTypeOperatorFunction<Burst> {
  return map(splitBurst);
}
