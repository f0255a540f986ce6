import { mergeMap, type OperatorFunction } from 'rxjs';
import type { Burst } from '../../lib/record/epoch.js';
import { packBurst } from '../../lib/record/pack.js';

/**
 * Emits the bytes of the datagrams that carry each burst, in as few datagrams as the order of its records allows. It
 * never waits for more records. Completes and errors with its source.
 *
 * @example
 * sealed.pipe(packRecords()).subscribe((datagram) => link.send(datagram, peer));
 */
export function packRecords(): OperatorFunction<Burst<Uint8Array>, Uint8Array> {
  return mergeMap(packBurst);
}
