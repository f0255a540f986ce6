import { concatBytes, EMPTY } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { wait } from '../base/task.js';
import { readWhole } from '../codec/reader.js';
import { struct } from '../codec/writer.js';
import { agree } from '../crypto/agree.js';
import type { KeyShare } from '../crypto/provider.js';
import type { ServerContext } from '../handshake/context.js';
import type { Established } from '../handshake/established.js';
import { type Handshaker, handshaker, type Step } from '../handshake/machine.js';
import { provenPeer, type PendingPeer, resumedPeer } from '../handshake/resumable.js';
import { readSigned, sign, writeSigned } from '../handshake/signing.js';
import { serverCircumstances } from '../handshake/verify-params.js';
import { serverRandom } from '../handshake/versions.js';
import { ANONYMOUS } from '../identity/identity.js';
import { type KeyForm, parsePresented, type Presented } from '../identity/presented.js';
import { findPsk, pskIdentity, unknownPsk, type PskLookup } from '../identity/psk.js';
import { authenticate, type Trust } from '../identity/trust.js';
import type { Group } from '../messages/algorithms.js';
import { type ClientHello, encodeServerHello, NULL_COMPRESSION } from '../messages/hello.js';
import type { HandshakeMessage } from '../messages/message.js';
import { conclude, receiveFinished, sendFinished } from './finished.js';
import { pskPremaster } from './key-exchange.js';
import { deriveKeys, type Keys } from './keys.js';
import { decodeClientKeyExchange, encodeEcdhParams, encodePskKeyExchange } from './messages.js';
import { save } from './saved.js';
import type { Terms } from './security-parameters.js';
import type { Choice } from './server-choice.js';
import { answerClientHello } from './server-parameters.js';
import { keepSession } from './server-resumption.js';
import { decodeCertificate, encodeCertificate, encodeCertificateRequest } from './signed-messages.js';

interface Known {
  readonly context: ServerContext;
  readonly terms: Terms;
}

/** A key that the client sent, and has yet to prove. */
interface Claim {
  readonly trust: Trust;
  readonly presented: Presented;
}

type AwaitCertificate = Known & { awaiting: 'certificate'; share: KeyShare; trust: Trust; form: KeyForm };
type AwaitEcdhExchange = Known & {
  awaiting: 'client_key_exchange';
  share: KeyShare;
  claim: Claim | undefined;
};
type AwaitPskExchange = Known & {
  awaiting: 'client_key_exchange';
  share: KeyShare | undefined;
  psk: PskLookup;
};
type AwaitVerify = Known & { awaiting: 'certificate_verify'; keys: Keys; claim: Claim };
type AwaitFinished = Known & { awaiting: 'finished'; keys: Keys; peer: PendingPeer };
type State = AwaitCertificate | AwaitEcdhExchange | AwaitPskExchange | AwaitVerify | AwaitFinished;

/** The server's handshake from the ClientHello on (RFC 5246 §7.3). */
export function* continueAsServer(context: ServerContext, hello: ClientHello): Step<Handshaker> {
  const { policy, dialogue } = context;
  const { choice, terms, extensions } = yield* answerClientHello(context, hello);
  dialogue.limitRecords(terms.fragmentLength);
  const random = serverRandom(policy);
  const known = { context, terms: Object.assign(terms, { randoms: struct(hello.random, random) }) };

  const answer = {
    version: policy.dialect.v12,
    random,
    sessionId: terms.sessionId,
    suite: terms.suite.id,
    compression: NULL_COMPRESSION,
    extensions,
  };
  yield dialogue.send('server_hello', encodeServerHello(answer));
  if (choice.type === 'resumed') {
    const keys = yield* deriveKeys(context, known.terms, 'server', choice.saved);
    yield* sendFinished(context, keys);
    return handshaker<State>({ awaiting: 'finished', ...known, keys, peer: resumedPeer(choice) }, advance);
  }
  const state =
    choice.type === 'psk' ? yield* offerPsk(known, choice.psk, choice.group) : yield* offerKey(known, choice);
  yield dialogue.send('server_hello_done', EMPTY);
  return handshaker(state, advance);
}

function* offerPsk(known: Known, psk: PskLookup, group: Group | undefined): Step<State> {
  const { policy, dialogue } = known.context;
  // With no hint to give, plain PSK has no ServerKeyExchange (RFC 4279 §2, §5.2).
  if (group === undefined) return { awaiting: 'client_key_exchange', ...known, psk, share: undefined };
  const share = yield* wait(policy.crypto.keyShare(group.name));
  yield dialogue.send(
    'server_key_exchange',
    encodePskKeyExchange({ group: group.id, publicKey: share.publicKey }),
  );
  return { awaiting: 'client_key_exchange', ...known, psk, share };
}

function* offerKey(
  known: Known,
  { signing, group, demand }: Extract<Choice, { type: 'signed' }>,
): Step<State> {
  const { policy, dialogue } = known.context;
  if (signing.form !== 'out-of-band') {
    yield dialogue.send('certificate', encodeCertificate(signing.form, signing.credential));
  }
  const share = yield* wait(policy.crypto.keyShare(group.name));
  const params = encodeEcdhParams({ group: group.id, publicKey: share.publicKey });
  const signed = yield* sign(signing, concatBytes(known.terms.randoms, params));
  yield dialogue.send('server_key_exchange', struct(params, writeSigned(signed)));
  const [{ trust }, { form }] = [policy, demand];
  if (!trust || !form) return { awaiting: 'client_key_exchange', ...known, share, claim: undefined };
  yield dialogue.send('certificate_request', encodeCertificateRequest());
  return { awaiting: 'certificate', ...known, share, trust, form };
}

function* advance(state: State, message: HandshakeMessage): Step<State | Established> {
  switch (state.awaiting) {
    case 'certificate':
      return onCertificate(state, message);
    case 'client_key_exchange':
      return 'psk' in state ? yield* onPskExchange(state, message) : yield* onEcdhExchange(state, message);
    case 'certificate_verify':
      return yield* onCertificateVerify(state, message);
    case 'finished': {
      const closed = yield* receiveFinished(state, message);
      if (!state.terms.negotiated.resumed) {
        yield* keepSession(closed);
        yield* sendFinished(state.context, state.keys);
      }
      return conclude(closed, state.context.policy.handsOver ? save(closed, 0) : undefined);
    }
  }
}

function onCertificate(
  { context, terms, share, trust, form }: AwaitCertificate,
  message: HandshakeMessage,
): AwaitEcdhExchange {
  const items = decodeCertificate(context.dialogue.receive(message, 'certificate'), form, trust.maxChain);
  const presented = parsePresented(trust.toolkit, form, items);
  if (!presented && context.policy.clientAuth === 'required') {
    throw new DtlsError('certificate_required', 'The client sent no certificate, and one is required.');
  }

  return { awaiting: 'client_key_exchange', context, terms, share, claim: presented && { trust, presented } };
}

function* onEcdhExchange(
  state: AwaitEcdhExchange,
  message: HandshakeMessage,
): Step<AwaitVerify | AwaitFinished> {
  const { context, terms, share, claim } = state;
  const { publicKey } = decodeClientKeyExchange(
    context.dialogue.receive(message, 'client_key_exchange'),
    terms.suite,
  );
  const keys = yield* deriveKeys(context, terms, 'server', { premaster: yield* agree(share, publicKey) });
  return claim
    ? { awaiting: 'certificate_verify', context, terms, keys, claim }
    : { awaiting: 'finished', context, terms, keys, peer: provenPeer(ANONYMOUS) };
}

function* onPskExchange(state: AwaitPskExchange, message: HandshakeMessage): Step<AwaitFinished> {
  const { context, terms, share, psk } = state;
  const exchange = decodeClientKeyExchange(
    context.dialogue.receive(message, 'client_key_exchange'),
    terms.suite,
  );
  const ecdhSecret = share && (yield* agree(share, exchange.publicKey));
  const identity = pskIdentity(exchange.identity);
  const key = yield* findPsk(psk, identity, {
    address: context.peer,
    servername: terms.negotiated.servername,
  });
  if (!key) throw unknownPsk(identity);
  const keys = yield* deriveKeys(context, terms, 'server', {
    premaster: pskPremaster(key, ecdhSecret),
    psk: key,
  });
  return { awaiting: 'finished', context, terms, keys, peer: provenPeer(identity) };
}

function* onCertificateVerify(state: AwaitVerify, message: HandshakeMessage): Step<AwaitFinished> {
  const { context, terms, keys, claim } = state;
  const signed = context.dialogue.transcript;
  const proof = readWhole(
    context.dialogue.receive(message, 'certificate_verify'),
    'CertificateVerify',
    readSigned,
  );
  const circumstances = serverCircumstances(context, terms.negotiated.servername);
  const verifying = { trust: claim.trust, crypto: context.policy.crypto, circumstances };
  const identity = yield* authenticate(verifying, claim.presented, { ...proof, signed });
  return { awaiting: 'finished', context, terms, keys, peer: provenPeer(identity) };
}
