import { isIpLiteral } from '../address.js';
import { DtlsError, quote } from '../errors.js';
import type { ClientContext, Policy } from './context.js';
import {
  alpn,
  type ExtensionEntry,
  type Extensions,
  findExtension,
  heartbeatMode,
  include,
  serverName,
  serverNameAck,
} from './extensions.js';
import type { Negotiated } from './machine.js';

/** What SNI, ALPN and the heartbeat extension settle. They work alike in every version. */
export type ApplicationTerms = Pick<Negotiated, 'servername' | 'alpn' | 'heartbeat'>;

/** SNI carries no IP address (RFC 6066 §3). */
function nameToSend(host: string): string | undefined {
  return isIpLiteral(host) ? undefined : host;
}

/** RFC 6520 §2: each side's mode governs the requests that are sent to it. */
function heartbeatTerms(
  { answersHeartbeats }: Policy,
  extensions: Extensions,
): Negotiated['heartbeat'] | undefined {
  if (answersHeartbeats === undefined) return undefined;
  const canPing = findExtension(extensions, heartbeatMode);
  return canPing === undefined ? undefined : { canPing, answers: answersHeartbeats };
}

const NO_HEARTBEAT = Object.freeze({ canPing: false, answers: false });

export function offerTerms({ policy, host }: ClientContext): ExtensionEntry[] {
  return [
    ...include(serverName, nameToSend(host)),
    ...include(heartbeatMode, policy.answersHeartbeats),
    ...include(alpn, policy.alpn),
  ];
}

/** The client's reading of the server's answer. */
export function acceptTerms({ policy, host }: ClientContext, extensions: Extensions): ApplicationTerms {
  findExtension(extensions, serverNameAck);
  const [protocol, second] = findExtension(extensions, alpn) ?? [];
  if (protocol !== undefined && (second !== undefined || !policy.alpn?.includes(protocol))) {
    throw new DtlsError('illegal_parameter', 'The server did not select exactly one of our ALPN protocols.');
  }
  const heartbeat = heartbeatTerms(policy, extensions) ?? NO_HEARTBEAT;
  return { servername: nameToSend(host), alpn: protocol, heartbeat };
}

/** RFC 7301 §3.2. */
function selectProtocol(ours: Policy['alpn'], theirs: readonly string[] | undefined): string | undefined {
  if (ours === undefined || theirs === undefined) return undefined;
  const protocol = ours.find((name) => theirs.includes(name));
  if (protocol !== undefined) return protocol;
  const problem = `The client offered the ALPN protocols ${quote(theirs.join(', '))}`;
  throw new DtlsError('no_application_protocol', `${problem}, and none of them is in the alpn option.`);
}

/** The server's choice, and the extensions that announce it. */
export function answerTerms(policy: Policy, extensions: Extensions): [ApplicationTerms, ExtensionEntry[]] {
  const servername = findExtension(extensions, serverName);
  const protocol = selectProtocol(policy.alpn, findExtension(extensions, alpn));
  const heartbeat = heartbeatTerms(policy, extensions);
  return [
    { servername, alpn: protocol, heartbeat: heartbeat ?? NO_HEARTBEAT },
    [
      ...include(serverNameAck, servername === undefined ? undefined : true),
      ...include(heartbeatMode, heartbeat?.answers),
      ...include(alpn, protocol === undefined ? undefined : [protocol]),
    ],
  ];
}
