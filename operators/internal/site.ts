import type { Observer, Subject } from 'rxjs';
import type { Address } from '../../lib/address.js';
import type { DropListener } from '../../lib/drop.js';
import type { Side } from '../../lib/handshake/machine.js';
import { type Retransmission, sendOnce, type Settings } from '../../lib/options/settings.js';
import type { Burst } from '../../lib/record/epoch.js';
import type { OpenRecord } from '../../lib/record/record.js';
import type { ReadKeys } from '../open-records.js';
import type { Opener } from './openings.js';
import type { Port } from './port.js';
import type { Runtime } from './runtime.js';

/** What all connections on one link have in common. */
export interface Site {
  readonly side: Side;
  readonly port: Port;
  readonly runtime: Runtime;
  readonly settings: Settings;
  readonly datagramSize: number;
  readonly replayWindow: number | false;
  readonly retransmission: Retransmission;
}

/** The one place that reads a link's traits. What the link guarantees, the stages need not provide. */
export function siteOf(side: Side, port: Port, runtime: Runtime, settings: Settings): Site {
  const { mtu, limits, retransmission } = settings;
  const stages = port.link.traits.reliable
    ? { datagramSize: Infinity, replayWindow: false as const, retransmission: sendOnce(retransmission) }
    : { datagramSize: mtu, replayWindow: limits.replayWindow, retransmission };
  return { side, port, runtime, settings, ...stages };
}

/** One connection's surroundings, and its two ends of the record layer. */
export interface Peering {
  readonly site: Site;
  /** Where its datagrams go. */
  address: Address;
  readonly open: Opener;
  readonly records: Subject<OpenRecord>;
  readonly keys: Observer<ReadKeys>;
  readonly send: (burst: Burst) => void;
  readonly onDrop: DropListener;
  /** The highest protected record that the first handshake took. */
  lastOfHandshake?: number;
  /** Removes its session from the store. */
  forget?: () => void;
}
