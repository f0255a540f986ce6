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
import type { Terms } from './security-parameters.js';

const NO_CERTIFICATES: readonly Uint8Array[] = [];

/** What either side knows when only Finished is left. */
export interface Closing<C extends Context = Context> {
  readonly context: C;
  readonly terms: Terms;
  readonly keys: Keys;
  readonly peer: PendingPeer;
}

/** The same once the peer's Finished has verified. */
export interface Closed<C extends Context = Context> {
  readonly context: C;
  readonly terms: Terms;
  readonly keys: Keys;
  readonly identity: VerifiedIdentity;
  readonly finished: FinishedChecked;
}

export function* sendFinished({ dialogue }: Context, keys: Keys): Step<void> {
  yield dialogue.changeCipherSpec(keys.writeEpoch);
  yield dialogue.send('finished', keys.master.verifyData(keys.side, dialogue.transcript));
}

export function* receiveFinished<C extends Context>(
  { context, terms, keys, peer }: Closing<C>,
  message: HandshakeMessage,
): Task<Closed<C>> {
  const { dialogue, previous } = context;
  const before = dialogue.transcript;
  const finished = keys.master.checkFinished(
    opposite(keys.side),
    before,
    dialogue.receive(message, 'finished'),
  );
  const identity = yield* peer.confirm();
  if (previous) checkContinuity(previous.identity, identity);
  if (previous?.negotiated.extendedMasterSecret && !terms.negotiated.extendedMasterSecret) {
    throw new DtlsError(
      'illegal_parameter',
      'The peer dropped the extended master secret in a renegotiation.',
    );
  }
  return {
    context,
    terms,
    keys: peer.resumed ? { ...keys, psk: peer.resumed.psk } : keys,
    identity,
    finished,
  };
}

/** `saved` is for a server that may hand the session over. */
export function conclude(
  { context, terms, keys, identity, finished }: Closed,
  saved?: SavedSession,
): Established {
  const { sent, received } = context.dialogue.finished;
  const verifyData = keys.side === 'client' ? concatBytes(sent, received) : concatBytes(received, sent);
  return {
    identity,
    finished,
    negotiated: terms.negotiated,
    readEpoch: keys.readEpoch,
    writeEpoch: context.dialogue.writeEpoch,
    exporter: keys.master,
    binding: {
      deferredAuth: terms.deferredAuth,
      ownCertificates: terms.ownCertificates ?? context.previous?.binding?.ownCertificates ?? NO_CERTIFICATES,
      cookie: context.dialogue.cookie,
      verifyData: bytesToBinary(verifyData),
    },
    frozen: saved && { saved, fields: [terms.randoms, verifyData] },
  };
}
