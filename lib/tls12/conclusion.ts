import { DtlsError } from '../errors.js';
import type { Context } from '../handshake/context.js';
import { type Extensions, findExtension, renegotiationInfo } from '../handshake/extensions.js';
import type { Established, FinishedChecked, Negotiated, Step } from '../handshake/machine.js';
import type { HandshakeMessage } from '../handshake/message.js';
import type { Suite } from '../handshake/suites.js';
import { callHook } from '../identity/hook.js';
import type { VerifiedIdentity } from '../identity/identity.js';
import type { ReadEpoch, RecordProtection } from '../record/epoch.js';
import { MasterSecret, type Side } from './master-secret.js';

/** What the two hellos settled. */
export interface Terms {
  readonly suite: Suite;
  /** The client's random, then the server's. */
  readonly randoms: Uint8Array;
  readonly negotiated: Negotiated;
}

export interface Keys {
  readonly side: Side;
  readonly master: MasterSecret;
  readonly readEpoch: ReadEpoch;
  readonly write: RecordProtection;
}

const opposite = (side: Side): Side => (side === 'client' ? 'server' : 'client');

/** Whether the hello has the extension, which is empty in a first handshake (RFC 5746 §3.4, §3.6). */
export function checkRenegotiationInfo(extensions: Extensions): boolean {
  const verifyData = findExtension(extensions, renegotiationInfo);
  if (verifyData === undefined || verifyData.length === 0) return verifyData !== undefined;
  throw new DtlsError('bad_renegotiation_info', 'The peer takes this first handshake for a renegotiation.');
}

/** Runs right after ClientKeyExchange, where the session hash ends (RFC 7627 §3). */
export function* deriveKeys(
  { policy, dialogue }: Context,
  terms: Terms,
  side: Side,
  premaster: Uint8Array,
): Step<Keys> {
  const { suite, randoms, negotiated } = terms;
  const parameters = { suite, randoms, extendedMasterSecret: negotiated.extendedMasterSecret };
  const master = new MasterSecret(policy.crypto, parameters, premaster, dialogue.transcript);
  premaster.fill(0);
  const { keylog } = policy;
  if (keylog) yield* callHook('keylog', () => keylog(master.keylogLine()));
  const protections = master.protections();
  const readEpoch = { number: dialogue.nextEpoch, protection: protections[opposite(side)] };
  yield { type: 'read_epoch', epoch: readEpoch };
  return { side, master, readEpoch, write: protections[side] };
}

export function* sendFinished({ dialogue }: Context, keys: Keys): Step<void> {
  yield dialogue.changeCipherSpec(keys.write);
  yield dialogue.send('finished', keys.master.verifyData(keys.side, dialogue.transcript));
}

export function receiveFinished(
  { dialogue }: Context,
  keys: Keys,
  message: HandshakeMessage,
): FinishedChecked {
  const before = dialogue.transcript;
  return keys.master.checkFinished(opposite(keys.side), before, dialogue.receive(message, 'finished'));
}

export function conclude(
  state: { context: Context; terms: Terms; keys: Keys; identity: VerifiedIdentity },
  finished: FinishedChecked,
): Established {
  const { context, terms, keys, identity } = state;
  return {
    identity,
    finished,
    negotiated: terms.negotiated,
    readEpoch: keys.readEpoch,
    writeEpoch: context.dialogue.writeEpoch,
    exporter: keys.master,
  };
}
