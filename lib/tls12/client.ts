import { publicKeyCode } from '#platform';
import { readWhole } from '../codec/reader.js';
import { DtlsError } from '../errors.js';
import type { ClientContext, ClientPolicy, Offer } from '../handshake/context.js';
import type { Established } from '../handshake/established.js';
import type { Extensions } from '../handshake/extensions.js';
import type { ServerHello } from '../handshake/hello.js';
import { type Handshaker, handshaker, isHelloRequest, isMessage, type Step } from '../handshake/machine.js';
import type { HandshakeMessage } from '../handshake/message.js';
import { usesEcdhe, usesPsk } from '../handshake/suites.js';
import { pskIdentity } from '../identity/psk.js';
import { provenPeer, type Recalled, resumedPeer } from '../resumption/resumable.js';
import { exchangeEcdh } from './client-ecdh.js';
import { rememberSession } from './client-resumption.js';
import type { AwaitDone, AwaitFinished, AwaitPskExchange, State } from './client-state.js';
import { acceptServerHello, resumedBy } from './client-terms.js';
import { conclude, receiveFinished, sendFinished } from './conclusion.js';
import { pskPremaster } from './key-exchange.js';
import { deriveKeys } from './keys.js';
import { decodeNewSessionTicket, decodePskKeyExchange, encodeClientKeyExchange } from './messages.js';
import type { Terms } from './terms.js';

/** For a handshake without the server's signature: a PSK suite, or a resumption. */
function expectNoEcho({ outOfBandType }: ClientPolicy, extensions: Extensions): void {
  if (outOfBandType === undefined || !extensions.has(outOfBandType)) return;
  throw new DtlsError(
    'illegal_parameter',
    'The server echoed an out-of-band key in a handshake that does not use it.',
  );
}

/** The client's handshake from the ServerHello on (RFC 5246 §7.3). */
export function* continueAsClient(
  context: ClientContext,
  offer: Offer,
  hello: ServerHello,
  offered: Recalled | undefined,
): Step<Handshaker> {
  const resumed = resumedBy(hello, offer, offered);
  const terms = acceptServerHello(context, offer, hello, resumed);
  context.dialogue.limitRecords(terms.fragmentLength);
  if (resumed || usesPsk(terms.suite)) expectNoEcho(context.policy, hello.extensions);
  if (resumed) {
    const keys = yield* deriveKeys(context, terms, 'client', resumed.saved);
    return handshaker<State>(
      { awaiting: 'finished', context, terms, keys, peer: resumedPeer(resumed) },
      advance,
    );
  }
  const { psk, trust } = context.policy;
  if (usesPsk(terms.suite)) {
    if (psk) return handshaker<State>({ awaiting: 'server_key_exchange', context, terms, psk }, advance);
  } else if (trust) {
    const state = publicKeyCode().signedClient12.begin({ context, terms }, trust, hello.extensions);
    return handshaker<State>(state, advance);
  }
  throw new DtlsError('internal_error', `${terms.suite.name} was offered without the means to use it.`);
}

function* advance(state: State, message: HandshakeMessage): Step<State | Established> {
  if (isHelloRequest(message)) return state;
  switch (state.awaiting) {
    case 'certificate':
      return publicKeyCode().signedClient12.onCertificate(state, message);
    case 'server_key_exchange':
      return 'psk' in state
        ? yield* onPskExchange(state, message)
        : yield* publicKeyCode().signedClient12.onSignedExchange(state, message);
    case 'server_hello_done':
      return isMessage(message, 'certificate_request') && state.signed && !state.answer
        ? publicKeyCode().signedClient12.onCertificateRequest(state, state.signed.ownForm, message)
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

function* onHelloDone(state: AwaitDone, message: HandshakeMessage): Step<AwaitFinished> {
  const { context, identity, exchange } = state;
  const isOriginBound = state.signed?.ownForm === 'origin-bound';
  const isDeferred = isOriginBound && !state.answer && !context.previous;

  const { dialogue } = context;
  readWhole(dialogue.receive(message, 'server_hello_done'), 'ServerHelloDone', () => undefined);

  const answer = state.answer && (yield* state.answer());
  const terms: Terms = {
    ...state.terms,
    deferredAuth: isDeferred ? 'optional' : undefined,
    ownCertificates: isOriginBound ? answer?.chain : undefined,
  };
  if (answer) yield dialogue.send('certificate', answer.certificate);
  yield dialogue.send('client_key_exchange', encodeClientKeyExchange(exchange));
  const keys = yield* deriveKeys(context, terms, 'client', exchange);
  if (answer?.prove) yield dialogue.send('certificate_verify', yield* answer.prove(dialogue.transcript));
  yield* sendFinished(context, keys);
  return { awaiting: 'finished', context, terms, peer: provenPeer(identity), keys };
}

function* onFinished(state: AwaitFinished, message: HandshakeMessage): Step<Established> {
  const closed = yield* receiveFinished(state, message);
  const { resumed } = state.peer;
  if (resumed) yield* sendFinished(state.context, state.keys);
  yield* rememberSession(closed, resumed, state.ticket);
  return conclude(closed);
}
