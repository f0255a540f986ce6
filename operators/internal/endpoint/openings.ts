import type { Address } from '../../../lib/base/address.js';
import type { VerifiedHello } from '../../../lib/admission/hello-gate.js';
import {
  type ClientPolicy,
  type Context,
  hasVersion,
  only12,
  type Policy,
  type ServerPolicy,
} from '../../../lib/handshake/context.js';
import { Transcript } from '../../../lib/handshake/transcript.js';
import type { Established } from '../../../lib/handshake/established.js';
import type { Handshaker, Step } from '../../../lib/handshake/machine.js';
import { startAsClient, startAsServer } from '../../../lib/handshake/start.js';
import { WriteEpoch } from '../../../lib/record/epoch.js';
import type { Runtime } from './runtime.js';

/** How one handshake begins. */
export interface Opening {
  readonly begin: () => Step<Handshaker>;
  readonly transcript: Transcript;
  /** The message_seq of the peer's first message. */
  readonly firstSequence: number;
  /** Our hello offers 1.3, which makes it longer. */
  readonly offers13?: boolean;
}

/** What a renegotiation builds on. */
export interface Renewal {
  readonly previous: Established;
  readonly peer: Address;
  readonly answersHeartbeats: boolean | undefined;
  /** We begin it, and do not answer the peer. */
  readonly isOurs: boolean;
}

/** Makes the openings of one connection: the first without an argument. */
export type Opener = (renewal?: Renewal) => Opening;

type Fixed<P extends Policy> = Omit<Context<P>, 'transcript' | 'previous'>;

/** Each renegotiation counts its messages from 0, and begins under the keys in use (RFC 6347 §4.2.2). */
function contextOf<P extends ClientPolicy | ServerPolicy>(
  fixed: Fixed<P>,
  renewal: Renewal | undefined,
  first: () => Transcript,
): Context<P> {
  if (renewal === undefined) return { ...fixed, transcript: first(), previous: undefined };
  const { previous, peer, answersHeartbeats } = renewal;
  return {
    ...fixed,
    policy: { ...only12(fixed.policy), answersHeartbeats },
    peer,
    previous,
    transcript: new Transcript(fixed.policy.dialect, previous.writeEpoch),
  };
}

export function clientOpener(
  policy: ClientPolicy,
  { now }: Runtime,
  peer: Address,
  host: string,
  connectionId?: Uint8Array,
): Opener {
  return (renewal) => {
    const context = {
      ...contextOf({ policy, peer, now, connectionId }, renewal, () => new Transcript(policy.dialect)),
      host,
    };
    const offers13 = hasVersion(context.policy, '1.3');
    return {
      transcript: context.transcript,
      firstSequence: 0,
      offers13,
      begin: () => startAsClient(context),
    };
  };
}

/**
 * A server has kept no count, so it goes on from the numbers in the hello (RFC 6347 §4.2.1, §4.2.2). On a
 * connection it begins before there is one, and an imported session has only renegotiations.
 */
export function serverOpener(
  policy: ServerPolicy,
  { now }: Runtime,
  client: VerifiedHello | Address,
  local: Address,
  connectionId?: Uint8Array,
): Opener {
  const hasValidCookie = 'hello' in client;
  const {
    from: peer,
    sequence,
    messageSequence,
  } = hasValidCookie ? client : { from: client, sequence: 0, messageSequence: 0 };
  return (renewal) => {
    const first = (): Transcript =>
      new Transcript(policy.dialect, WriteEpoch.plain(policy.dialect, sequence), messageSequence);
    const context = {
      ...contextOf({ policy, peer, now, connectionId }, renewal, first),
      local,
      hasValidCookie,
    };
    const begin = () => startAsServer(context, renewal?.isOurs);
    return { transcript: context.transcript, firstSequence: renewal ? 0 : messageSequence, begin };
  };
}
