import type { OperatorFunction } from 'rxjs';
import type { Burst } from '../lib/record/epoch.js';
import { packBurst } from '../lib/record/pack.js';
import { stateless } from './internal/plumbing/operate.js';

const PACK = stateless<Burst<Uint8Array>, Uint8Array>((burst, out) => {
  for (const datagram of packBurst(burst)) out.next(datagram);
});

/**
 * Emits each burst at once, in as few datagrams as keep its order. It never waits for more. Completes and
 * errors with its source.
 *
 * @example
 * sealed.pipe(packRecords()).subscribe((datagram) => link.send(datagram, peer));
 */
export function packRecords(): OperatorFunction<Burst<Uint8Array>, Uint8Array> {
  return PACK;
}
