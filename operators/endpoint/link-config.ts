import { DtlsError } from '../../lib/base/errors.js';
import { type ClientPolicy, hasVersion, only12, type ServerPolicy } from '../../lib/handshake/context.js';
import type { Side } from '../../lib/handshake/side.js';
import { bufferShares } from '../../lib/options/limits.js';
import { endingAt, type Retransmission, type Schedule, totalWait } from '../../lib/options/retransmission.js';
import type { Settings } from '../../lib/options/settings.js';
import type { TimerSchedule } from '../../lib/session/retransmit-timer.js';
import type { Link } from '../../transports/common/link.js';

/** The settings as they hold on one link. What the link guarantees, the stages need not provide. */
export interface LinkConfig {
  /** It carries one session, and the transport has proven the peer's address. */
  readonly isConnection: boolean;
  readonly isStream: boolean;
  readonly datagramSize: number;
  readonly replayWindow: number | false;
  /** Of flights, or `undefined` if each goes once. */
  readonly retransmission: (Schedule & Pick<Retransmission, 'jitter'>) | undefined;
  readonly handshakeTimeout: number | undefined;
  readonly heartbeatSchedule: TimerSchedule;
  /** The bytes that may overtake a Finished behind which the peer has no reason to wait. */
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
  const isStream = traits.framing === 'stream';
  if (dialect.name === 'TLS' ? !isStream || !traits.reliable : isStream) {
    const problem = 'DTLS needs a link that keeps message boundaries, and TLS a reliable byte stream';
    throw new DtlsError('invalid_link', `${problem}. This link does not fit ${dialect.name}.`);
  }
  return {
    isConnection: isConnection(link),
    isStream,
    ...(traits.reliable ? reliable(settings) : lossy(settings, link)),
    // A server sends all that has waited right behind its Finished, and goes on while that is retransmitted.
    holdLimit: Math.max(side === 'client' ? 4 * limits.unsentBytes : 0, bufferShares(limits).records),
    connectionIdLength: isConnection(link) ? undefined : settings.connectionIdLength,
  };
}

/** The options that have no effect on such a link. */
export function unusedOptions({ retransmission, isConnection }: LinkConfig): string[] {
  return [
    ...(retransmission ? [] : ['mtu', 'limits.replayWindow']),
    ...(isConnection
      ? ['connectionId', 'cookies', 'handover', 'limits.helloFragments', 'limits.forgeriesPerKey']
      : []),
  ];
}

/** RFC 6083 is specified for 1.2 alone. */
export function policyFor<P extends ClientPolicy | ServerPolicy>({ sctp }: Link, policy: P): P {
  if (!sctp) return policy;
  if (hasVersion(policy, '1.2')) return only12(policy);
  throw new DtlsError(
    'invalid_option',
    'DTLS over SCTP is specified only for 1.2, which the options rule out.',
  );
}
