import { bytesToBinary, concatBytes, EMPTY } from '../bytes.js';
import { DtlsError } from '../errors.js';
import { GROUPS } from '../handshake/algorithms.js';
import type { Context, Policy } from '../handshake/context.js';
import type { Binding, Established, FinishedChecked } from '../handshake/established.js';
import type { Step } from '../handshake/machine.js';
import type { HandshakeMessage } from '../handshake/message.js';
import type { Negotiated } from '../handshake/negotiated.js';
import { opposite, type Side } from '../handshake/side.js';
import type { Suite } from '../handshake/suites.js';
import { callHook } from '../hook.js';
import { checkContinuity } from '../identity/continuity.js';
import type { VerifiedIdentity } from '../identity/identity.js';
import { type ReadEpoch, WriteEpoch } from '../record/epoch.js';
import { keyLimitsOf } from '../record/key-limits.js';
import { type Resumable, saveIdentity } from '../resumption/resumable.js';
import type { SavedSession } from '../resumption/saved-session.js';
import { type Task, wait } from '../task.js';
import { MasterSecret, masterSecretOf } from './master-secret.js';

const NO_CERTIFICATES: readonly Uint8Array[] = [];

/** What the two hellos settled. */
export interface Terms {
  readonly suite: Suite;
  /** The client's random, then the server's. */
  readonly randoms: Uint8Array;
  readonly negotiated: Negotiated;
  readonly fragmentLength: number | undefined;
  /** The ServerHello's. */
  readonly sessionId: Uint8Array;
  /** The server has promised a NewSessionTicket. */
  readonly ticketFollows: boolean;
  readonly ownCertificates?: Binding['ownCertificates'];
  readonly deferredAuth: Binding['deferredAuth'];
}

export interface Keys {
  readonly side: Side;
  readonly master: MasterSecret;
  /** The master secret's bytes, and the PSK that went into it. Both are for `save`. */
  readonly secret: Uint8Array;
  readonly psk: Uint8Array | undefined;
  readonly readEpoch: ReadEpoch;
  readonly writeEpoch: WriteEpoch;
}

/** What either side knows when only Finished is left. */
export interface Closing<C extends Context = Context> {
  readonly context: C;
  readonly terms: Terms;
  readonly keys: Keys;
  /** The peer: proven by this handshake, or to be confirmed as that of a saved session. */
  readonly peer: VerifiedIdentity | Resumable;
}

/** The same once the peer's Finished has verified. */
export interface Closed<C extends Context = Context> {
  readonly context: C;
  readonly terms: Terms;
  readonly keys: Keys;
  readonly identity: VerifiedIdentity;
  readonly finished: FinishedChecked;
}

/** Where the master secret comes from: a key exchange, or a saved session. */
export type Keying =
  { readonly premaster: Uint8Array; readonly psk?: Uint8Array } | { readonly secret: Uint8Array };

export function epochsOf(
  policy: Policy,
  { suite, negotiated }: Pick<Terms, 'suite' | 'negotiated'>,
  side: Side,
  master: MasterSecret,
  { epoch: number, sequence: firstSequence }: { readonly epoch: number; readonly sequence: number },
): Pick<Keys, 'readEpoch' | 'writeEpoch'> {
  const { dialect } = policy;
  const { ours = EMPTY, theirs = EMPTY } = negotiated.connectionId ?? {};
  const { read, write } = master.protections(side, { read: ours, write: theirs });
  const limits = keyLimitsOf(suite.aead, policy.keyLimits);

  const readEpoch = {
    number,
    protection: dialect.reframe(read),
    maxContent: negotiated.recordSizeLimit.receive,
    maxForgeries: limits.forgeries,
  };
  const writeEpoch = new WriteEpoch(number, dialect.reframe(write), {
    maxContent: negotiated.recordSizeLimit.send,
    firstSequence,
    maxRecords: limits.records,
  });
  return { readEpoch, writeEpoch };
}

/** After a key exchange it runs right after ClientKeyExchange, where the session hash ends (RFC 7627 §3). */
export function* deriveKeys(
  { policy, dialogue }: Context,
  terms: Terms,
  side: Side,
  keying: Keying,
): Step<Keys> {
  const { suite, randoms, negotiated } = terms;
  const { crypto, keylog } = policy;
  const parameters = { suite, randoms, extendedMasterSecret: negotiated.extendedMasterSecret };
  const secret =
    'secret' in keying
      ? keying.secret
      : masterSecretOf(crypto, parameters, keying.premaster, dialogue.transcript);
  const master = new MasterSecret(crypto, parameters, secret);
  if (keylog) yield* callHook('keylog', () => keylog(master.keylogLine()));

  yield* wait(crypto.prepare?.(suite.aead));
  const { readEpoch, writeEpoch } = epochsOf(policy, terms, side, master, {
    epoch: dialogue.nextEpoch,
    sequence: 0,
  });
  yield { type: 'read_epoch', epoch: readEpoch, exporter: master };
  return { side, master, secret, psk: 'psk' in keying ? keying.psk : undefined, readEpoch, writeEpoch };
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
  const identity = 'confirm' in peer ? yield* peer.confirm() : peer;
  if (previous) checkContinuity(previous.identity, identity);
  if (previous?.negotiated.extendedMasterSecret && !terms.negotiated.extendedMasterSecret) {
    throw new DtlsError(
      'illegal_parameter',
      'The peer dropped the extended master secret in a renegotiation.',
    );
  }
  return { context, terms, keys: 'confirm' in peer ? { ...keys, psk: peer.psk } : keys, identity, finished };
}

/** The state to resume a full handshake from, for `lifetime` from now. */
export function save({ context, terms, keys, identity }: Closed, lifetime: number): SavedSession {
  const { secret, psk } = keys;
  const created = context.now();
  return {
    version: context.policy.dialect.v12,
    suite: terms.suite.id,
    group: GROUPS.find(({ name }) => name === terms.negotiated.group)?.id,
    fragmentLength: terms.fragmentLength,
    created,
    expires: created + lifetime,
    secret,
    servername: terms.negotiated.servername,
    peer: saveIdentity(context.policy.crypto, identity, secret, psk),
    sessionId: EMPTY,
    ticket: EMPTY,
  };
}

export function conclude(closed: Closed): Established {
  const { context, terms, keys, identity, finished } = closed;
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
    frozen: context.policy.handsOver
      ? { saved: save(closed, 0), fields: [terms.randoms, verifyData] }
      : undefined,
  };
}
