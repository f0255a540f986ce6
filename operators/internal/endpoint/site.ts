import { DtlsError } from '../../../lib/base/errors.js';
import { type ClientPolicy, hasVersion, only12, type ServerPolicy } from '../../../lib/handshake/context.js';
import type { Side } from '../../../lib/handshake/side.js';
import { bufferShares } from '../../../lib/options/limits.js';
import {
  endingAt,
  type Retransmission,
  type Schedule,
  totalWait,
} from '../../../lib/options/retransmission.js';
import type { Settings } from '../../../lib/options/settings.js';
import type { LinkTraits, SctpControl } from '../../../transports/common/link.js';
import type { DecodeRecordsOptions } from '../../decode-records.js';
import type { RetransmitOptions } from '../../retransmit.js';
import type { Port } from './port.js';
import type { Runtime } from './runtime.js';

/** What all connections on one link have in common. */
export interface Site {
  readonly side: Side;
  readonly port: Port;
  readonly runtime: Runtime;
  readonly settings: Settings;
  readonly decoding: DecodeRecordsOptions;
  readonly datagramSize: number;
  readonly replayWindow: number | false;
  /** Of flights, or `undefined` if each goes once. */
  readonly retransmission: (Schedule & Pick<RetransmitOptions<never>, 'jitter' | 'crypto'>) | undefined;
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

function lossy(settings: Settings, traits: LinkTraits) {
  const {
    mtu,
    limits,
    retransmission,
    jitter = traits.jitter,
    crypto,
    handshakeTimeout,
    heartbeatDeadline,
  } = settings;
  return {
    datagramSize: mtu,
    replayWindow: limits.replayWindow,
    retransmission: { ...retransmission, jitter, crypto },
    handshakeTimeout,
    heartbeatSchedule: heartbeatDeadline ? endingAt(retransmission, heartbeatDeadline) : retransmission,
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
export function siteOf(side: Side, port: Port, runtime: Runtime, settings: Settings): Site {
  const { traits, sctp } = port.link;
  const { dialect, limits } = settings;
  const isStream = traits.framing === 'stream';
  if (dialect.name === 'TLS' ? !isStream || !traits.reliable : isStream) {
    const problem = 'DTLS needs a link that keeps message boundaries, and TLS a reliable byte stream';
    throw new DtlsError('invalid_link', `${problem}. This link does not fit ${dialect.name}.`);
  }
  if (traits.reliable) runtime.unused('mtu', 'limits.replayWindow');
  if (port.isConnection) {
    runtime.unused('connectionId', 'cookies', 'handover', 'limits.helloFragments', 'limits.forgeriesPerKey');
  }
  const connectionIdLength = port.isConnection ? undefined : settings.connectionIdLength;
  return {
    side,
    port,
    runtime,
    settings,
    decoding: { connectionIdLength, onDrop: runtime.dropped },
    isStream,
    sctp,
    ...(traits.reliable ? reliable(settings) : lossy(settings, traits)),
    // A server sends all that has waited right behind its Finished, and goes on while that is retransmitted.
    holdLimit: Math.max(side === 'client' ? 4 * limits.unsentBytes : 0, bufferShares(limits).records),
    connectionIdLength,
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
