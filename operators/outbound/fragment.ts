import { map, type MonoTypeOperatorFunction } from 'rxjs';
import { fragmentBurst } from '../../lib/messages/fragmenter.js';
import type { Burst } from '../../lib/record/epoch.js';

/**
 * Cuts the handshake messages of each burst to fit its `datagramSize`. Other content passes whole.
 * Completes and errors with its source.
 *
 * @example
 * bursts.pipe(fragment(), sealRecords(), packRecords());
 */
export function fragment(): MonoTypeOperatorFunction<Burst> {
  return map(fragmentBurst);
}
