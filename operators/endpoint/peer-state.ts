import type { Address } from '../../lib/base/address.js';
import type { Policy } from '../../lib/handshake/context.js';
import type { Established } from '../../lib/handshake/established.js';
import type { Burst, ReadKeys } from '../../lib/record/epoch.js';
import type { OpenRecord, WireRecord } from '../../lib/record/record.js';
import type { AfterHandshakeState } from '../../lib/session/after-handshake.js';
import type { Timed } from '../../lib/session/deadline-queue.js';
import type { ClosedEvent } from '../../lib/session/events.js';
import type { HeartbeatState } from '../../lib/session/heartbeat.js';
import type { InactivityState } from '../../lib/session/inactivity.js';
import type { KeyUpdateState } from '../../lib/session/key-updates.js';
import type { MigrationState } from '../../lib/session/migration.js';
import type { PathMtuState } from '../../lib/session/path-mtu.js';
import type { Admission } from '../../lib/session/peer-table.js';
import type { ReadState } from '../../lib/session/read-state.js';
import type { RenegotiationState } from '../../lib/session/renegotiation.js';
import type { SendQueue } from '../../lib/session/send-queue.js';
import type { SleepState } from '../../lib/session/sleep.js';
import type { Session } from '../types/session.js';

/** A handshake under way, which alone has a subscription of its own. */
export interface RunningHandshake {
  receive(record: OpenRecord): void;
  /** A record has failed authentication. */
  onForged(record: WireRecord): void;
  restartTimeout(delay: number): void;
  /** Returns the alert, if any, that a first handshake owes the peer for this end. */
  stop(closed?: ClosedEvent): Burst | undefined;
}

/**
 * All that is known of one peer, from its first record to its close. Each slice is changed only by the stage that its
 * comment names, and is `undefined` while the peer has no use for it.
 */
export class PeerState implements Timed {
  /** Where its records go. `migration` moves it. */
  address: Address;
  /** That address was read from a parcel, and no record has come since. `migration`. */
  isAddressStored = false;
  /** The ID that we ask it to put on its records. */
  readonly connectionId: Uint8Array | undefined;
  /** `accept`, on a link with many peers. */
  readonly admission: Admission | undefined;
  /** `openRecords`. */
  reading: ReadState | undefined;
  /** `handshake`. */
  handshake: RunningHandshake | undefined;
  /** Of the policy that its first handshake had. `handshake`. */
  lasting: Policy['lasting'] | undefined;
  /** Removes its session from the store. `handshake`. */
  forget: (() => void) | undefined;
  /** These two belong to `handshake` at first, and then to `renegotiation` in 1.2 or to `keyUpdates` in 1.3. */
  established: Established | undefined;
  readKeys: ReadKeys | undefined;
  /** Each of these belongs to the stage of its name. */
  afterHandshake: AfterHandshakeState | undefined;
  renegotiation: RenegotiationState | undefined;
  keyUpdates: KeyUpdateState | undefined;
  migration: MigrationState | undefined;
  pathMtu: PathMtuState | undefined;
  heartbeat: HeartbeatState | undefined;
  inactivity: InactivityState | undefined;
  sleep: SleepState | undefined;
  sendQueue: SendQueue | undefined;
  /** `closing`. */
  closed: ClosedEvent | undefined;
  /** The user's end of it, and whether that has been emitted. `sessions`. */
  session: Session | undefined;
  isAnnounced = false;
  /** Its place among the link's deadlines. */
  due: number | undefined;
  earlier: Timed | undefined;
  later: Timed | undefined;

  constructor(address: Address, connectionId?: Uint8Array, admission?: Admission) {
    this.address = address;
    this.connectionId = connectionId;
    this.admission = admission;
  }
}
