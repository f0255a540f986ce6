import { concatBytes, EMPTY } from '../bytes.js';
import { readWhole } from '../codec/reader.js';
import { struct } from '../codec/writer.js';
import { DtlsError } from '../errors.js';
import { clientCircumstances } from '../handshake/circumstances.js';
import { acceptKeyForms, expectNoEcho } from '../handshake/client-key-forms.js';
import type { ClientContext, Offer, VersionOffer } from '../handshake/context.js';
import type { ServerHello } from '../handshake/hello.js';
import { type Established, type Handshaker, handshaker, isMessage, type Step } from '../handshake/machine.js';
import type { HandshakeMessage } from '../handshake/message.js';
import { usesEcdhe, usesPsk } from '../handshake/suites.js';
import type { VerifiedIdentity } from '../identity/identity.js';
import { type KeyForm, parsePresented, type Presented } from '../identity/presented.js';
import { type ClientPsk, pskIdentity } from '../identity/psk.js';
import { authenticate, type Trust } from '../identity/trust.js';
import { DTLS_1_2 } from '../record/record.js';
import type { Resumable } from '../resumption/recall.js';
import { wait } from '../task.js';
import { chooseSigning } from './client-certificate.js';
import { type Recalled, recallSession, rememberSession } from './client-resumption.js';
import { acceptServerHello, offerExtensions, resumedBy } from './client-terms.js';
import { conclude, deriveKeys, type Keys, receiveFinished, sendFinished, type Terms } from './conclusion.js';
import { agree, keyExchangeFor, pskPremaster, sign } from './key-exchange.js';
import {
  type CertificateRequest,
  type ClientKeyExchange,
  decodeCertificate,
  decodeCertificateRequest,
  decodeNewSessionTicket,
  decodePskKeyExchange,
  decodeSignedKeyExchange,
  type EcdhParams,
  encodeCertificate,
  encodeClientKeyExchange,
  type NewSessionTicket,
  writeSigned,
} from './messages.js';

interface Known {
  readonly context: ClientContext;
  readonly terms: Terms;
}

/** Our half of the key exchange, and its result. */
interface Exchange extends ClientKeyExchange {
  readonly premaster: Uint8Array;
  readonly psk?: Uint8Array;
}

/** In a handshake that the server signs. `ownForm` is how we show our key if we are asked. */
type Signed = Known & { trust: Trust; ownForm: KeyForm };

type AwaitCertificate = Signed & { awaiting: 'certificate'; form: KeyForm };
type AwaitSignedExchange = Signed & {
  awaiting: 'server_key_exchange';
  presented: Presented;
  maySendCertificate?: boolean;
};
type AwaitPskExchange = Known & { awaiting: 'server_key_exchange'; psk: ClientPsk };
type AwaitDone = Known & {
  awaiting: 'server_hello_done';
  identity: VerifiedIdentity;
  exchange: Exchange;
  /** Absent with a PSK suite, whose server cannot ask (RFC 4279 §2). */
  ownForm?: KeyForm;
  request?: CertificateRequest;
};
type AwaitFinished = Known & {
  awaiting: 'finished';
  peer: VerifiedIdentity | Resumable;
  keys: Keys;
  ticket?: NewSessionTicket;
};
type State = AwaitCertificate | AwaitSignedExchange | AwaitPskExchange | AwaitDone | AwaitFinished;

export function* offerAsClient(context: ClientContext): Step<VersionOffer> {
  const offered = yield* recallSession(context);
  const { sessionId = EMPTY, ticket = EMPTY } = offered?.saved ?? {};
  return {
    wire: DTLS_1_2,
    // With a ticket, an ID of our making lets the server's echo show that it was accepted (RFC 5077 §3.4).
    sessionId: ticket.length > 0 ? context.policy.crypto.randomBytes(32) : sessionId,
    extensions: offerExtensions(context, offered),
    continueAsClient: (offer, hello) =>
      onServerHello(context, offer, hello, resumedBy(hello, offer, offered)),
  };
}

/** The client's handshake from the ServerHello on (RFC 5246 §7.3). */
function* onServerHello(
  context: ClientContext,
  offer: Offer,
  hello: ServerHello,
  resumed: Recalled | undefined,
): Step<Handshaker> {
  const terms = acceptServerHello(context, offer, hello, resumed);
  context.dialogue.limitRecords(terms.fragmentLength);
  if (resumed || usesPsk(terms.suite)) expectNoEcho(context.policy, hello.extensions);
  if (resumed) {
    const keys = yield* deriveKeys(context, terms, 'client', resumed.saved);
    return handshaker<State>({ awaiting: 'finished', context, terms, keys, peer: resumed }, advance);
  }
  const { psk, trust } = context.policy;
  if (usesPsk(terms.suite)) {
    if (psk) return handshaker<State>({ awaiting: 'server_key_exchange', context, terms, psk }, advance);
  } else if (trust) {
    const { server, client: ownForm } = acceptKeyForms(context.policy, trust, hello.extensions);
    const signed = { context, terms, trust, ownForm };
    const state: State =
      server.form === 'out-of-band'
        ? { ...awaitSignature(signed, server), maySendCertificate: true }
        : { awaiting: 'certificate', ...signed, form: server.form };
    return handshaker<State>(state, advance);
  }
  throw new DtlsError('internal_error', `${terms.suite.name} was offered without the means to use it.`);
}

function* advance(state: State, message: HandshakeMessage): Step<State | Established> {
  // RFC 5246 §7.4.1.1.
  if (isMessage(message, 'hello_request')) return state;
  switch (state.awaiting) {
    case 'certificate':
      return onCertificate(state, message);
    case 'server_key_exchange':
      return 'psk' in state ? yield* onPskExchange(state, message) : yield* onSignedExchange(state, message);
    case 'server_hello_done':
      return isMessage(message, 'certificate_request') && state.ownForm && !state.request
        ? onCertificateRequest(state, message)
        : yield* onHelloDone(state, message);
    case 'finished':
      return state.terms.ticketFollows && !state.ticket
        ? {
            ...state,
            ticket: decodeNewSessionTicket(state.context.dialogue.receive(message, 'new_session_ticket')),
          }
        : yield* onFinished(state, message);
  }
}

function onCertificate(state: AwaitCertificate, message: HandshakeMessage): AwaitSignedExchange {
  const { context, trust, form } = state;
  const items = decodeCertificate(context.dialogue.receive(message, 'certificate'), form, trust.maxChain);
  const presented = parsePresented(trust.toolkit, form, items);
  if (!presented) throw new DtlsError('decode_error', 'The server sent an empty Certificate.');
  return awaitSignature(state, presented);
}

function awaitSignature(
  { context, terms, trust, ownForm }: Signed,
  presented: Presented,
): AwaitSignedExchange {
  if (keyExchangeFor(presented.key.kind) !== terms.suite.keyExchange) {
    throw new DtlsError('certificate_unsupported', `The server's key does not fit ${terms.suite.name}.`);
  }
  return { awaiting: 'server_key_exchange', context, terms, trust, ownForm, presented };
}

function* onSignedExchange(state: AwaitSignedExchange, message: HandshakeMessage): Step<State> {
  const { context, trust, presented, ownForm } = state;
  // After echoing a key, a server only SHOULD leave its Certificate out. The key that we know is what counts.
  if (state.maySendCertificate && isMessage(message, 'certificate')) {
    context.dialogue.receive(message, 'certificate');
    return awaitSignature(state, presented);
  }
  const { params, encoded, ...proof } = decodeSignedKeyExchange(
    context.dialogue.receive(message, 'server_key_exchange'),
  );
  const { terms, publicKey, secret } = yield* exchangeEcdh(state, params);
  const court = { trust, crypto: context.policy.crypto, circumstances: clientCircumstances(context) };
  const identity = yield* authenticate(court, presented, {
    ...proof,
    signed: concatBytes(terms.randoms, encoded),
  });
  const exchange = { identity: undefined, publicKey, premaster: secret };
  return { awaiting: 'server_hello_done', context, terms, identity, exchange, ownForm };
}

function* onPskExchange(state: AwaitPskExchange, message: HandshakeMessage): Step<State> {
  const { context, psk } = state;
  const { suite } = state.terms;
  // Plain PSK has this message only to carry a hint (RFC 4279 §2).
  const omitted = !usesEcdhe(suite) && isMessage(message, 'server_hello_done');
  const params = omitted
    ? undefined
    : decodePskKeyExchange(context.dialogue.receive(message, 'server_key_exchange'), suite);
  const ecdh = params && (yield* exchangeEcdh(state, params));
  const next: AwaitDone = {
    awaiting: 'server_hello_done',
    context,
    terms: ecdh?.terms ?? state.terms,
    identity: pskIdentity(psk.identity),
    exchange: {
      identity: psk.identity,
      publicKey: ecdh?.publicKey,
      premaster: pskPremaster(psk.key, ecdh?.secret),
      psk: psk.key,
    },
  };
  return omitted ? yield* onHelloDone(next, message) : next;
}

function* exchangeEcdh({ context, terms }: Known, params: EcdhParams) {
  const group = context.policy.groups.find(({ id }) => id === params.group);
  if (group === undefined) {
    throw new DtlsError(
      'illegal_parameter',
      `The server selected group ${params.group}, which was not offered.`,
    );
  }
  const share = yield* wait(context.policy.crypto.keyShare(group.name));
  return {
    terms: { ...terms, negotiated: { ...terms.negotiated, group: group.name } },
    publicKey: share.publicKey,
    secret: yield* agree(share, params.publicKey),
  };
}

function onCertificateRequest(state: AwaitDone, message: HandshakeMessage): AwaitDone {
  const body = state.context.dialogue.receive(message, 'certificate_request');
  return { ...state, request: decodeCertificateRequest(body) };
}

function* onHelloDone(state: AwaitDone, message: HandshakeMessage): Step<AwaitFinished> {
  const { context, identity, exchange, request, ownForm = 'x509' } = state;
  const isDeferred = ownForm === 'origin-bound' && !request && !context.previous;

  const { dialogue } = context;
  readWhole(dialogue.receive(message, 'server_hello_done'), 'ServerHelloDone', () => undefined);

  const signing = request && (yield* chooseSigning(context, ownForm, request));
  const terms: Terms = {
    ...state.terms,
    deferredAuth: isDeferred ? 'optional' : undefined,
    ownCertificates: ownForm === 'origin-bound' ? signing?.credential.chain : undefined,
  };
  // A client with no fitting certificate answers with an empty list (RFC 5246 §7.4.6).
  if (request) yield dialogue.send('certificate', encodeCertificate(ownForm, signing?.credential));
  yield dialogue.send('client_key_exchange', encodeClientKeyExchange(exchange));
  const keys = yield* deriveKeys(context, terms, 'client', exchange);
  if (signing) {
    yield dialogue.send('certificate_verify', struct(writeSigned(yield* sign(signing, dialogue.transcript))));
  }
  yield* sendFinished(context, keys);
  return { awaiting: 'finished', context, terms, peer: identity, keys };
}

function* onFinished(state: AwaitFinished, message: HandshakeMessage): Step<Established> {
  const closed = yield* receiveFinished(state, message);
  const resumed = 'saved' in state.peer ? state.peer : undefined;
  if (resumed) yield* sendFinished(state.context, state.keys);
  yield* rememberSession(closed, resumed, state.ticket);
  return conclude(closed);
}
