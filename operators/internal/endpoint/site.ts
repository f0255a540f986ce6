import type { Address } from '../../../lib/address.js';
import type { DropListener } from '../../../lib/drop.js';
import { DtlsError } from '../../../lib/errors.js';
import { type ClientPolicy, hasVersion, only12, type ServerPolicy } from '../../../lib/handshake/context.js';
import type { Side } from '../../../lib/handshake/side.js';
import { bufferShares } from '../../../lib/options/limits.js';
import { type Retransmission, totalWait } from '../../../lib/options/retransmission.js';
import type { Settings } from '../../../lib/options/settings.js';
import type { Burst, ReadEpoch, ReadKeys } from '../../../lib/record/epoch.js';
import type { OpenRecord } from '../../../lib/record/record.js';
import type { sctpAuthKey } from '../../../lib/tls12/sctp-auth.js';
import type { SctpControl } from '../../../transports/link.js';
import type { migration } from '../../migration.js';
import type { Conversation } from '../connection/conversation.js';
import type { Discovery } from '../connection/discovery.js';
import type { identify } from '../connection/identify.js';
import type { renegotiation } from '../connection/renegotiation.js';
import type { Replies } from '../connection/replies.js';
import type { Valve } from '../connection/valve.js';
import type { Inlet } from '../plumbing/inlet.js';
import type { Opener } from './openings.js';
import type { Port } from './port.js';
import type { Runtime } from './runtime.js';

/** The stages that only some sessions run. Each role brings its own, so that a page need not fetch them. */
export interface Extras {
  readonly renegotiation: typeof renegotiation;
  readonly identify: typeof identify;
  readonly sctpAuthKey: typeof sctpAuthKey;
  readonly Discovery: typeof Discovery;
  /** Only a server follows a peer that moves. */
  readonly migration?: typeof migration;
}

/** What all connections on one link have in common. */
export interface Site {
  readonly side: Side;
  readonly port: Port;
  readonly runtime: Runtime;
  readonly settings: Settings;
  readonly extras: () => Extras;
  readonly datagramSize: number;
  readonly replayWindow: number | false;
  /** Of flights, or `undefined` if each goes once. */
  readonly retransmission: Retransmission | undefined;
  readonly handshakeTimeout: number | undefined;
  readonly heartbeatSchedule: Retransmission;
  /** The bytes that may overtake a Finished behind which the peer has no reason to wait. */
  readonly holdLimit: number;
  readonly connectionIdLength: number | undefined;
  readonly isStream: boolean;
  readonly sctp: SctpControl | undefined;
  /** The `lead` of the next session's heartbeats, on a server. */
  nextLead?(): number;
}

function lossy({ mtu, limits, retransmission, handshakeTimeout }: Settings) {
  return {
    datagramSize: mtu,
    replayWindow: limits.replayWindow,
    retransmission,
    handshakeTimeout,
    heartbeatSchedule: retransmission,
  };
}

function reliable({ retransmission, handshakeTimeout, heartbeatDeadline }: Settings) {
  const wait = heartbeatDeadline ?? totalWait(retransmission);
  return {
    datagramSize: Infinity,
    replayWindow: false as const,
    retransmission: undefined,
    handshakeTimeout: handshakeTimeout ?? totalWait(retransmission),
    heartbeatSchedule: { initial: wait, max: wait, limit: 0 },
  };
}

/** The one place that reads a link's traits. What the link guarantees, the stages need not provide. */
export function siteOf(
  side: Side,
  port: Port,
  runtime: Runtime,
  settings: Settings,
  extras: () => Extras,
): Site {
  const { traits, sctp } = port.link;
  const { dialect, limits } = settings;
  const isStream = traits.framing === 'stream';
  if (dialect.name === 'TLS' ? !isStream || !traits.reliable : isStream) {
    const problem = 'DTLS needs a link that keeps message boundaries, and TLS a reliable byte stream';
    throw new DtlsError('invalid_option', `${problem}. This link does not fit ${dialect.name}.`);
  }
  return {
    side,
    port,
    runtime,
    settings,
    extras,
    isStream,
    sctp,
    ...(traits.reliable ? reliable(settings) : lossy(settings)),
    // A server sends all that has waited right behind its Finished, and goes on while that is retransmitted.
    holdLimit: Math.max(side === 'client' ? 4 * limits.unsentBytes : 0, bufferShares(limits).records),
    connectionIdLength: port.isConnection ? undefined : settings.connectionIdLength,
  };
}

/** RFC 6083 is specified for 1.2 alone. */
export function policyAt<P extends ClientPolicy | ServerPolicy>({ sctp }: Site, policy: P): P {
  if (!sctp) return policy;
  if (hasVersion(policy, '1.2')) return only12(policy);
  throw new DtlsError(
    'invalid_option',
    'DTLS over SCTP is specified only for 1.2, which the options rule out.',
  );
}

/** One connection's surroundings, and its two ends of the record layer. */
export interface Peering {
  readonly site: Site;
  /** Where its datagrams go. */
  address: Address;
  readonly open: Opener;
  readonly records: Inlet<OpenRecord>;
  readonly keys: Inlet<ReadKeys>;
  /** On a link that is a connection. */
  readonly valve: Valve | undefined;
  /** On a link with `flow`. */
  readonly replies: Replies | undefined;
  readonly onDrop: DropListener;
  /** The highest record that has been read. */
  readonly newest: { epoch: number; sequence: number };
  /** The records that have failed authentication under each key, once any has. */
  forgeries?: WeakMap<ReadEpoch, number>;
  /** Once the first handshake is over. */
  readonly conversation: Conversation | undefined;
  /** Removes its session from the store. */
  forget: (() => void) | undefined;
  send(burst: Burst): void;
  end(error: DtlsError | undefined): void;
}
