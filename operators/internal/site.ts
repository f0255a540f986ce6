import type { Address } from '../../lib/address.js';
import type { DropListener } from '../../lib/drop.js';
import { type Retransmission, sendOnce, type Settings } from '../../lib/options/settings.js';
import type { Port } from './port.js';
import type { Runtime } from './runtime.js';

/** What all connections on one link have in common. */
export interface Site {
  readonly side: 'client' | 'server';
  readonly port: Port;
  readonly runtime: Runtime;
  readonly settings: Settings;
  readonly datagramSize: number;
  readonly replayWindow: number | false;
  readonly retransmission: Retransmission;
}

/** The one place that reads a link's traits. What the link guarantees, the stages need not provide. */
export function siteOf(side: Site['side'], port: Port, runtime: Runtime, settings: Settings): Site {
  const { mtu, limits, retransmission } = settings;
  const stages = port.link.traits.reliable
    ? { datagramSize: Infinity, replayWindow: false as const, retransmission: sendOnce(retransmission) }
    : { datagramSize: mtu, replayWindow: limits.replayWindow, retransmission };
  return { side, port, runtime, settings, ...stages };
}

/** One connection's surroundings. */
export interface Peering {
  readonly site: Site;
  readonly address: Address;
  readonly onDrop: DropListener;
}
