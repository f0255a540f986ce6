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

/** A handshake that is under way. No other part of a peer has a subscription of its own. */
export interface RunningHandshake {
  receive(record: OpenRecord): void;
  /** Tells the handshake that a record has failed authentication, which may mean that the two sides' keys differ. */
  onForged(record: WireRecord): void;
  restartTimeout(delay: number): void;
  /** Ends the handshake. If a first handshake has failed, it returns the alert, if any, that the peer is owed. */
  stop(closed?: ClosedEvent): Burst | undefined;
}

/**
 * All that is known of one peer, from its first record to its close. Each slice is changed only by the stage that its
 * comment names, and is `undefined` while the peer has no use for it.
 */
export class PeerState implements Timed {
  /** Where the peer's records are sent. Owned by `migration`. */
  address: Address;
  /** Whether `address` was read from a store, and no record has confirmed or moved it since. Owned by `migration`. */
  isAddressStored = false;
  /** The Connection ID that we ask the peer to put on its records. */
  readonly connectionId: Uint8Array | undefined;
  /** The peer's place in the server's table, on a link with many peers. Owned by `accept`. */
  readonly admission: Admission | undefined;
  /** The keys and replay windows for the peer's records. Owned by `openRecords`. */
  reading: ReadState | undefined;
  /** The first handshake or a renegotiation, while it is under way. Owned by `handshake`. */
  handshake: RunningHandshake | undefined;
  /** The part of the first handshake's policy that also holds for renegotiations. Owned by `handshake`. */
  lasting: Policy['lasting'] | undefined;
  /** Removes the peer's session from the resumption store. Owned by `handshake`. */
  forget: (() => void) | undefined;
  /**
   * `established` and `readKeys` are owned by `handshake` at first, and then by `renegotiation` in 1.2 or by
   * `keyUpdates` in 1.3.
   */
  established: Established | undefined;
  readKeys: ReadKeys | undefined;
  /** Each slice in this group is owned by the stage of the same name. */
  afterHandshake: AfterHandshakeState | undefined;
  renegotiation: RenegotiationState | undefined;
  keyUpdates: KeyUpdateState | undefined;
  migration: MigrationState | undefined;
  pathMtu: PathMtuState | undefined;
  heartbeat: HeartbeatState | undefined;
  inactivity: InactivityState | undefined;
  sleep: SleepState | undefined;
  sendQueue: SendQueue | undefined;
  /** How the peer has closed. Owned by `closing`. */
  closed: ClosedEvent | undefined;
  /** The `Session` that the user holds, and whether it has been emitted. Owned by `sessions`. */
  session: Session | undefined;
  isAnnounced = false;
  /** The peer's place in the link's `DeadlineQueue`, which owns these three fields. */
  due: number | undefined;
  earlier: Timed | undefined;
  later: Timed | undefined;

  constructor(address: Address, connectionId?: Uint8Array, admission?: Admission) {
    this.address = address;
    this.connectionId = connectionId;
    this.admission = admission;
  }
}
