import { filter, type MonoTypeOperatorFunction } from 'rxjs';
import { type Address, isSameAddress } from '../../../lib/base/address.js';
import type { DropReason } from '../../../lib/base/drop.js';
import type { Datagram } from '../../../transports/common/link.js';

/** Drops the datagrams of everyone else as strays. */
export function onlyFrom(
  peer: Address,
  onDrop: (reason: DropReason, from: Address) => void,
): MonoTypeOperatorFunction<Datagram> {
  return filter(({ from }) => {
    const matches = isSameAddress(from, peer);
    if (!matches) onDrop('stray', from);
    return matches;
  });
}
