import type { VerifiedHello } from '../../lib/admission/hello-gate.js';
import {
  type ClientContext,
  type ClientPolicy,
  type Context,
  hasVersion,
  only12,
  type Policy,
  type ServerContext,
  type ServerPolicy,
} from '../../lib/handshake/context.js';
import { Transcript } from '../../lib/handshake/transcript.js';
import type { Established } from '../../lib/handshake/established.js';
import type { Handshaker, Step } from '../../lib/handshake/machine.js';
import { startAsClient, startAsServer } from '../../lib/handshake/start.js';
import { WriteEpoch } from '../../lib/record/epoch.js';

/** How one handshake begins. */
export interface Opening {
  readonly begin: () => Step<Handshaker>;
  readonly transcript: Transcript;
  /** The message_seq of the peer's first message. */
  readonly firstSequence: number;
  /** Whether our hello offers 1.3, which makes the hello longer. The message of a timeout mentions that. */
  readonly offers13?: boolean;
}

/** What a renegotiation builds on. */
export interface Renewal {
  readonly previous: Established;
  readonly lasting: Policy['lasting'] | undefined;
  readonly answersHeartbeats: boolean | undefined;
  /** Whether this side begins the renegotiation, as opposed to answering the peer. */
  readonly isOurs: boolean;
}

/** Each renegotiation counts its messages from 0, and begins under the keys in use (RFC 6347 §4.2.2). */
function renewed<P extends ClientPolicy | ServerPolicy>(
  policy: P,
  { previous, lasting, answersHeartbeats }: Renewal,
): Pick<Context<P>, 'policy' | 'previous' | 'transcript'> {
  return {
    policy: { ...only12({ ...policy, ...lasting }), answersHeartbeats },
    previous,
    transcript: new Transcript(policy.dialect, previous.writeEpoch),
  };
}

export function clientOpening(
  base: Omit<ClientContext, 'transcript' | 'previous'>,
  renewal?: Renewal,
): Opening {
  const { policy } = base;
  const context = {
    ...base,
    ...(renewal
      ? renewed(policy, renewal)
      : { transcript: new Transcript(policy.dialect), previous: undefined }),
  };
  const offers13 = hasVersion(context.policy, '1.3');
  return { transcript: context.transcript, firstSequence: 0, offers13, begin: () => startAsClient(context) };
}

/**
 * A server keeps no state before the cookie, so it takes its record and message numbers from the client's hello
 * (RFC 6347 §4.2.1, §4.2.2). On a connection the handshake begins before any hello, and both numbers start at 0.
 */
export function serverOpening(
  base: Omit<ServerContext, 'transcript' | 'previous' | 'hasValidCookie'>,
  hello: VerifiedHello | undefined,
  renewal?: Renewal,
): Opening {
  const { dialect } = base.policy;
  const { sequence = 0, messageSequence = 0 } = hello ?? {};
  const start = renewal
    ? renewed(base.policy, renewal)
    : {
        transcript: new Transcript(dialect, WriteEpoch.plain(dialect, sequence), messageSequence),
        previous: undefined,
      };
  const context = { hasValidCookie: hello !== undefined, ...base, ...start };
  return {
    transcript: context.transcript,
    firstSequence: messageSequence,
    begin: () => startAsServer(context, renewal?.isOurs),
  };
}
