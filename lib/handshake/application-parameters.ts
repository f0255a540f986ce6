import { EMPTY } from '../base/bytes.js';
import { DtlsError, quote } from '../base/errors.js';
import {
  alpn,
  type ExtensionEntry,
  type Extensions,
  findExtension,
  heartbeatMode,
  include,
  serverName,
  serverNameAck,
  useSrtp,
  writeServerName,
} from '../messages/extensions.js';
import type { Negotiated } from '../messages/negotiated.js';
import { nameToSend } from './client-verify-params.js';
import type { ClientContext, Context, Policy } from './context.js';

/** What SNI, ALPN, use_srtp and the heartbeat extension settle. They work alike in every version. */
export type ApplicationParameters = Pick<Negotiated, 'servername' | 'alpn' | 'srtp' | 'heartbeat'>;

/** RFC 6520 §2: each side's mode governs the requests that are sent to it. */
function heartbeatParameters(
  { answersHeartbeats }: Policy,
  extensions: Extensions,
): Negotiated['heartbeat'] | undefined {
  if (answersHeartbeats === undefined) return undefined;
  const canPing = findExtension(extensions, heartbeatMode);
  if (canPing === undefined) return undefined;
  return canPing && answersHeartbeats ? BOTH_WAYS : { canPing, answer: answersHeartbeats };
}

/** The two usual results. All sessions share these objects, to save memory. */
const BOTH_WAYS = Object.freeze({ canPing: true, answer: true });
const NO_HEARTBEAT = Object.freeze({ canPing: false, answer: false });

export function offerApplicationParameters({ policy, host }: ClientContext): ExtensionEntry[] {
  return [
    ...include({ ...serverNameAck, write: writeServerName }, nameToSend(host)),
    ...include(heartbeatMode, policy.answersHeartbeats),
    ...include(alpn, policy.alpn),
    ...include(useSrtp, policy.srtp && { profiles: policy.srtp.map(({ id }) => id), mki: EMPTY }),
  ];
}

/** We offer no MKI, so none may come back (RFC 5764 §4.1.1, §4.1.3). */
function acceptSrtp({ srtp }: Policy, extensions: Extensions): Negotiated['srtp'] {
  const answer = findExtension(extensions, useSrtp);
  if (answer === undefined) return undefined;
  const profile = srtp?.find(({ id }) => id === answer.profiles[0]);
  if (profile && answer.profiles.length === 1 && answer.mki.length === 0) return profile.name;
  throw new DtlsError(
    'illegal_parameter',
    'The server did not select exactly one of our SRTP profiles, without an MKI.',
  );
}

/** Checks the server's answer on the client's side, and returns what was agreed. */
export function acceptApplicationParameters(
  { policy, host }: ClientContext,
  extensions: Extensions,
): ApplicationParameters {
  findExtension(extensions, serverNameAck);
  const [protocol, second] = findExtension(extensions, alpn) ?? [];
  if (protocol !== undefined && (second !== undefined || !policy.alpn?.includes(protocol))) {
    throw new DtlsError('illegal_parameter', 'The server did not select exactly one of our ALPN protocols.');
  }
  const heartbeat = heartbeatParameters(policy, extensions) ?? NO_HEARTBEAT;
  return { servername: nameToSend(host), alpn: protocol, srtp: acceptSrtp(policy, extensions), heartbeat };
}

/** RFC 7301 §3.2. */
function selectProtocol({ alpn: ours }: Policy, extensions: Extensions): string | undefined {
  const theirs = ours && findExtension(extensions, alpn);
  if (ours === undefined || theirs === undefined) return undefined;
  const protocol = ours.find((name) => theirs.includes(name));
  if (protocol !== undefined) return protocol;
  const problem = `The client offered the ALPN protocols ${quote(theirs.join(', '))}`;
  throw new DtlsError('no_application_protocol', `${problem}, and none of them is in the alpn option.`);
}

/** The server's choice, and the extensions that announce it. */
export function answerApplicationParameters(
  { policy, previous }: Context,
  extensions: Extensions,
): [ApplicationParameters, ExtensionEntry[]] {
  const servername = findExtension(extensions, serverName);
  if (previous && previous.negotiated.servername !== servername) {
    throw new DtlsError('identity_changed', 'The client asked for another server name in a renegotiation.');
  }
  const srtp = policy.srtp?.find(({ id }) => findExtension(extensions, useSrtp)?.profiles.includes(id));
  const protocol = selectProtocol(policy, extensions);
  const heartbeat = heartbeatParameters(policy, extensions);
  return [
    { servername, alpn: protocol, srtp: srtp?.name, heartbeat: heartbeat ?? NO_HEARTBEAT },
    [
      ...include(useSrtp, srtp && { profiles: [srtp.id], mki: EMPTY }),
      ...include(heartbeatMode, heartbeat?.answer),
      ...include(alpn, protocol === undefined ? undefined : [protocol]),
    ],
  ];
}
