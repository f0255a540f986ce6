import { DtlsError } from '../../lib/base/errors.js';
import { type ClientPolicy, hasVersion, only12, type ServerPolicy } from '../../lib/handshake/context.js';
import type { Side } from '../../lib/handshake/side.js';
import { bufferShares } from '../../lib/options/limits.js';
import { endingAt, type Retransmission, type Schedule, totalWait } from '../../lib/options/retransmission.js';
import type { Settings } from '../../lib/options/settings.js';
import type { TimerSchedule } from '../../lib/session/retransmit-timer.js';
import type { Link } from '../../transports/common/link.js';

/** The settings as they apply on one link. The stages need not provide what the link already guarantees. */
export interface LinkConfig {
  /** Whether the link carries one session, with a peer whose address the transport has proven. */
  readonly isConnection: boolean;
  readonly isStream: boolean;
  readonly datagramSize: number;
  readonly replayWindow: number | false;
  /** The schedule on which flights are repeated, or `undefined` if each flight is sent only once. */
  readonly retransmission: (Schedule & Pick<Retransmission, 'jitter'>) | undefined;
  readonly handshakeTimeout: number | undefined;
  readonly heartbeatSchedule: TimerSchedule;
  /** How many bytes of records we hold when they overtake the peer's Finished, in a renegotiation or on SCTP. */
  readonly holdLimit: number;
  readonly connectionIdLength: number | undefined;
}

function lossy(settings: Settings, link: Link) {
  const { mtu, limits, retransmission, jitter = link.jitter, handshakeTimeout, heartbeatDeadline } = settings;
  return {
    datagramSize: mtu,
    replayWindow: limits.replayWindow,
    retransmission: { ...retransmission, jitter },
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

export const isConnection = ({ traits, flow }: Link): boolean =>
  traits.framing === 'stream' || flow !== undefined;

/** The one place that reads a link's traits. Throws for a link that does not fit. */
export function configFor(link: Link, side: Side, settings: Settings): LinkConfig {
  const { traits } = link;
  const { dialect, limits } = settings;
  if (!(traits as unknown)) throw new DtlsError('invalid_link', 'The link has no traits.');
  const isStream = traits.framing === 'stream';
  if (dialect.name === 'TLS' ? !isStream || !traits.reliable : isStream) {
    const problem = 'DTLS needs a link that keeps message boundaries, and TLS a reliable byte stream';
    throw new DtlsError('invalid_link', `${problem}. This link does not fit ${dialect.name}.`);
  }
  return {
    isConnection: isConnection(link),
    isStream,
    ...(traits.reliable ? reliable(settings) : lossy(settings, link)),
    // A client needs more room. A server sends all its waiting messages right behind its Finished, and keeps sending
    // while a lost Finished is retransmitted.
    holdLimit: Math.max(side === 'client' ? 4 * limits.unsentBytes : 0, bufferShares(limits).records),
    connectionIdLength: isConnection(link) ? undefined : settings.connectionIdLength,
  };
}

/** Returns the names of the options that have no effect on a link with this configuration. */
export function unusedOptions({ retransmission, isConnection }: LinkConfig): string[] {
  return [
    ...(retransmission ? [] : ['mtu', 'limits.replayWindow']),
    ...(isConnection
      ? ['connectionId', 'cookies', 'handover', 'limits.helloFragments', 'limits.forgeriesPerKey']
      : []),
  ];
}

/** Limits a policy to version 1.2 on SCTP, since RFC 6083 is specified for that version alone. */
export function policyFor<P extends ClientPolicy | ServerPolicy>({ sctp }: Link, policy: P): P {
  if (!sctp) return policy;
  if (hasVersion(policy, '1.2')) return only12(policy);
  throw new DtlsError(
    'invalid_option',
    'DTLS over SCTP is specified only for 1.2, which the options rule out.',
  );
}
