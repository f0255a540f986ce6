import { mergeMap, type OperatorFunction } from 'rxjs';
import type { Burst } from '../../lib/record/epoch.js';
import { packBurst } from '../../lib/record/pack.js';

/**
 * Emits each burst at once, in as few datagrams as keep its order. It never waits for more. Completes and
 * errors with its source.
 *
 * @example
 * sealed.pipe(packRecords()).subscribe((datagram) => link.send(datagram, peer));
 */
export function packRecords(): OperatorFunction<Burst<Uint8Array>, Uint8Array> {
  return mergeMap(packBurst);
}
