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
import { serverVerifyParams } from '../handshake/server-verify-params.js';
import { readSigned, sign, writeSigned } from '../handshake/signing.js';
import { serverRandom } from '../handshake/versions.js';
import { ANONYMOUS } from '../identity/identity.js';
import { type KeyForm, parsePresented, type Presented } from '../identity/presented.js';
import { findPsk, pskIdentity, unknownPsk, type PskLookup } from '../identity/psk.js';
import { authenticate, type Trust } from '../identity/trust.js';
import type { Group } from '../messages/algorithms.js';
import { type ClientHello, encodeServerHello, NULL_COMPRESSION } from '../messages/hello.js';
import type { HandshakeMessage } from '../messages/message.js';
import { establish, receiveFinished, sendFinished } from './finished.js';
import { pskPremaster } from './psk-premaster.js';
import { deriveKeys, type Keys } from './keys.js';
import { encodeEcdhParams } from './ecdh-params.js';
import { decodeClientKeyExchange, encodePskKeyExchange } from './messages.js';
import { save } from './saved.js';
import type { SecurityParameters } from './security-parameters.js';
import type { Choice } from './server-choice.js';
import { answerClientHello } from './server-parameters.js';
import { saveSession } from './server-resumption.js';
import { decodeCertificate, encodeCertificate, encodeCertificateRequest } from './signed-messages.js';

interface CommonState {
  readonly context: ServerContext;
  readonly parameters: SecurityParameters;
}

/** A key that the client sent, and has yet to prove. */
interface UnverifiedKey {
  readonly trust: Trust;
  readonly presented: Presented;
}

type AwaitCertificate = CommonState & {
  awaiting: 'certificate';
  share: KeyShare;
  trust: Trust;
  form: KeyForm;
};
type AwaitEcdhExchange = CommonState & {
  awaiting: 'client_key_exchange';
  share: KeyShare;
  unverifiedKey: UnverifiedKey | undefined;
};
type AwaitPskExchange = CommonState & {
  awaiting: 'client_key_exchange';
  share: KeyShare | undefined;
  psk: PskLookup;
};
type AwaitVerify = CommonState & { awaiting: 'certificate_verify'; keys: Keys; unverifiedKey: UnverifiedKey };
type AwaitFinished = CommonState & { awaiting: 'finished'; keys: Keys; peer: PendingPeer };
type State = AwaitCertificate | AwaitEcdhExchange | AwaitPskExchange | AwaitVerify | AwaitFinished;

/** The server's handshake from the ClientHello on (RFC 5246 §7.3). */
export function* continueAsServer(context: ServerContext, hello: ClientHello): Step<Handshaker> {
  const { policy, transcript } = context;
  const { choice, parameters, extensions } = yield* answerClientHello(context, hello);
  transcript.limitRecords(parameters.fragmentLength);
  const random = serverRandom(policy);
  const known = { context, parameters: Object.assign(parameters, { randoms: struct(hello.random, random) }) };

  const answer = {
    version: policy.dialect.v12,
    random,
    sessionId: parameters.sessionId,
    suite: parameters.suite.id,
    compression: NULL_COMPRESSION,
    extensions,
  };
  yield transcript.send('server_hello', encodeServerHello(answer));
  if (choice.type === 'resumed') {
    const keys = yield* deriveKeys(context, known.parameters, 'server', choice.saved);
    yield* sendFinished(context, keys);
    return handshaker<State>({ awaiting: 'finished', ...known, keys, peer: resumedPeer(choice) }, advance);
  }
  const state =
    choice.type === 'psk' ? yield* offerPsk(known, choice.psk, choice.group) : yield* offerKey(known, choice);
  yield transcript.send('server_hello_done', EMPTY);
  return handshaker(state, advance);
}

function* offerPsk(known: CommonState, psk: PskLookup, group: Group | undefined): Step<State> {
  const { policy, transcript } = known.context;
  // With no hint to give, plain PSK has no ServerKeyExchange (RFC 4279 §2, §5.2).
  if (group === undefined) return { awaiting: 'client_key_exchange', ...known, psk, share: undefined };
  const share = yield* wait(policy.crypto.keyShare(group.name));
  yield transcript.send(
    'server_key_exchange',
    encodePskKeyExchange({ group: group.id, publicKey: share.publicKey }),
  );
  return { awaiting: 'client_key_exchange', ...known, psk, share };
}

function* offerKey(
  known: CommonState,
  { signing, group, authRequest }: Extract<Choice, { type: 'signed' }>,
): Step<State> {
  const { policy, transcript } = known.context;
  if (signing.form !== 'out-of-band') {
    yield transcript.send('certificate', encodeCertificate(signing.form, signing.credential));
  }
  const share = yield* wait(policy.crypto.keyShare(group.name));
  const params = encodeEcdhParams({ group: group.id, publicKey: share.publicKey });
  const signed = yield* sign(signing, concatBytes(known.parameters.randoms, params));
  yield transcript.send('server_key_exchange', struct(params, writeSigned(signed)));
  const [{ trust }, { form }] = [policy, authRequest];
  if (!trust || !form) return { awaiting: 'client_key_exchange', ...known, share, unverifiedKey: undefined };
  yield transcript.send('certificate_request', encodeCertificateRequest());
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
      const handshake = yield* receiveFinished(state, message);
      if (!state.parameters.negotiated.resumed) {
        yield* saveSession(handshake);
        yield* sendFinished(state.context, state.keys);
      }
      return establish(handshake, state.context.policy.storesLiveSessions ? save(handshake, 0) : undefined);
    }
  }
}

function onCertificate(
  { context, parameters, share, trust, form }: AwaitCertificate,
  message: HandshakeMessage,
): AwaitEcdhExchange {
  const items = decodeCertificate(context.transcript.receive(message, 'certificate'), form, trust.maxChain);
  const presented = parsePresented(trust.toolkit, form, items);
  if (!presented && context.policy.clientAuth === 'required') {
    throw new DtlsError('certificate_required', 'The client sent no certificate, and one is required.');
  }

  return {
    awaiting: 'client_key_exchange',
    context,
    parameters,
    share,
    unverifiedKey: presented && { trust, presented },
  };
}

function* onEcdhExchange(
  state: AwaitEcdhExchange,
  message: HandshakeMessage,
): Step<AwaitVerify | AwaitFinished> {
  const { context, parameters, share, unverifiedKey } = state;
  const { publicKey } = decodeClientKeyExchange(
    context.transcript.receive(message, 'client_key_exchange'),
    parameters.suite,
  );
  const keys = yield* deriveKeys(context, parameters, 'server', {
    premaster: yield* agree(share, publicKey),
  });
  return unverifiedKey
    ? { awaiting: 'certificate_verify', context, parameters, keys, unverifiedKey }
    : { awaiting: 'finished', context, parameters, keys, peer: provenPeer(ANONYMOUS) };
}

function* onPskExchange(state: AwaitPskExchange, message: HandshakeMessage): Step<AwaitFinished> {
  const { context, parameters, share, psk } = state;
  const exchange = decodeClientKeyExchange(
    context.transcript.receive(message, 'client_key_exchange'),
    parameters.suite,
  );
  const ecdhSecret = share && (yield* agree(share, exchange.publicKey));
  const identity = pskIdentity(exchange.identity);
  const key = yield* findPsk(psk, identity, {
    address: context.peer,
    servername: parameters.negotiated.servername,
  });
  if (!key) throw unknownPsk(identity);
  const keys = yield* deriveKeys(context, parameters, 'server', {
    premaster: pskPremaster(key, ecdhSecret),
    psk: key,
  });
  return { awaiting: 'finished', context, parameters, keys, peer: provenPeer(identity) };
}

function* onCertificateVerify(state: AwaitVerify, message: HandshakeMessage): Step<AwaitFinished> {
  const { context, parameters, keys, unverifiedKey } = state;
  const signed = context.transcript.bytes;
  const proof = readWhole(
    context.transcript.receive(message, 'certificate_verify'),
    'CertificateVerify',
    readSigned,
  );
  const verifyParams = serverVerifyParams(context, parameters.negotiated.servername);
  const verifying = { trust: unverifiedKey.trust, crypto: context.policy.crypto, verifyParams };
  const identity = yield* authenticate(verifying, unverifiedKey.presented, { ...proof, signed });
  return { awaiting: 'finished', context, parameters, keys, peer: provenPeer(identity) };
}
