import { bytesToBinary, concatBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import type { Task } from '../base/task.js';
import type { Context } from '../handshake/context.js';
import type { Established, FinishedChecked } from '../handshake/established.js';
import type { Step } from '../handshake/machine.js';
import type { PendingPeer } from '../handshake/resumable.js';
import { opposite } from '../handshake/side.js';
import { checkContinuity } from '../identity/continuity.js';
import type { VerifiedIdentity } from '../identity/identity.js';
import type { HandshakeMessage } from '../messages/message.js';
import type { SavedSession } from '../persist/saved-session.js';
import type { Keys } from './keys.js';
import type { SecurityParameters } from './security-parameters.js';

const NO_CERTIFICATES: readonly Uint8Array[] = [];

/** What either side knows when only Finished is left. */
export interface AwaitingFinished<C extends Context = Context> {
  readonly context: C;
  readonly parameters: SecurityParameters;
  readonly keys: Keys;
  readonly peer: PendingPeer;
}

/** What either side knows once the peer's Finished has verified. */
export interface FinishedHandshake<C extends Context = Context> {
  readonly context: C;
  readonly parameters: SecurityParameters;
  readonly keys: Keys;
  readonly identity: VerifiedIdentity;
  readonly finished: FinishedChecked;
}

export function* sendFinished({ transcript }: Context, keys: Keys): Step<void> {
  yield transcript.changeCipherSpec(keys.writeEpoch);
  yield transcript.send('finished', keys.master.verifyData(keys.side, transcript.bytes));
}

export function* receiveFinished<C extends Context>(
  { context, parameters, keys, peer }: AwaitingFinished<C>,
  message: HandshakeMessage,
): Task<FinishedHandshake<C>> {
  const { transcript, previous } = context;
  const before = transcript.bytes;
  const finished = keys.master.checkFinished(
    opposite(keys.side),
    before,
    transcript.receive(message, 'finished'),
  );
  const identity = yield* peer.confirm();
  if (previous) checkContinuity(previous.identity, identity, context.policy.publicKeyCode);
  if (previous?.negotiated.extendedMasterSecret && !parameters.negotiated.extendedMasterSecret) {
    throw new DtlsError(
      'illegal_parameter',
      'The peer dropped the extended master secret in a renegotiation.',
    );
  }
  return {
    context,
    parameters,
    keys: peer.resumed ? { ...keys, psk: peer.resumed.psk } : keys,
    identity,
    finished,
  };
}

/** Builds the handshake's result. `saved` is given by a server whose sessions may be handed over or sleep. */
export function establish(
  { context, parameters, keys, identity, finished }: FinishedHandshake,
  saved?: SavedSession,
): Established {
  const { sent, received } = context.transcript.finished;
  const verifyData = keys.side === 'client' ? concatBytes(sent, received) : concatBytes(received, sent);
  return {
    identity,
    finished,
    negotiated: parameters.negotiated,
    readEpoch: keys.readEpoch,
    writeEpoch: context.transcript.writeEpoch,
    exporter: keys.master,
    renegotiationState: {
      deferredAuth: parameters.deferredAuth,
      ownCertificates:
        parameters.ownCertificates ??
        context.previous?.renegotiationState?.ownCertificates ??
        NO_CERTIFICATES,
      cookie: context.transcript.cookie,
      verifyData: bytesToBinary(verifyData),
    },
    snapshot: saved && { saved, fields: [parameters.randoms, verifyData] },
  };
}
