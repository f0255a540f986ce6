import { DtlsError } from '../base/errors.js';
import { readWhole } from '../codec/reader.js';
import type { ClientContext, ClientPolicy, Offer } from '../handshake/context.js';
import type { Established } from '../handshake/established.js';
import { type Handshaker, handshaker, isHelloRequest, isMessage, type Step } from '../handshake/machine.js';
import { provenPeer, type CachedSession, resumedPeer } from '../handshake/resumable.js';
import { pskIdentity } from '../identity/psk.js';
import type { Extensions } from '../messages/extensions.js';
import type { ServerHello } from '../messages/hello.js';
import type { HandshakeMessage } from '../messages/message.js';
import { usesEcdhe, usesPsk } from '../messages/suites.js';
import { exchangeEcdh } from './client-ecdh.js';
import { acceptServerHello, resumedBy } from './client-parameters.js';
import { saveSession } from './client-resumption.js';
import type { signedClient12 } from './client-signed.js';
import type { AwaitDone, AwaitFinished, AwaitPskExchange, State } from './client-state.js';
import { establish, receiveFinished, sendFinished } from './finished.js';
import { pskPremaster } from './psk-premaster.js';
import { deriveKeys } from './keys.js';
import { decodeNewSessionTicket, decodePskKeyExchange, encodeClientKeyExchange } from './messages.js';
import type { SecurityParameters } from './security-parameters.js';

/** Gives the steps of a handshake that the server signs. A page with only PSKs never fetches them. */
export type SignedClient12 = () => typeof signedClient12;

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
  offered: CachedSession | undefined,
  signed: SignedClient12,
): Step<Handshaker> {
  const startAt = (first: State) => handshaker(first, (state, message) => advance(state, message, signed));
  const resumed = resumedBy(hello, offer, offered);
  const parameters = acceptServerHello(context, offer, hello, resumed);
  context.transcript.limitRecords(parameters.fragmentLength);
  if (resumed || usesPsk(parameters.suite)) expectNoEcho(context.policy, hello.extensions);
  if (resumed) {
    const keys = yield* deriveKeys(context, parameters, 'client', resumed.saved);
    return startAt({ awaiting: 'finished', context, parameters, keys, peer: resumedPeer(resumed) });
  }
  const { psk, trust } = context.policy;
  if (usesPsk(parameters.suite)) {
    if (psk) return startAt({ awaiting: 'server_key_exchange', context, parameters, psk });
  } else if (trust) {
    return startAt(signed().begin({ context, parameters }, trust, hello.extensions));
  }
  throw new DtlsError('internal_error', `${parameters.suite.name} was offered without the means to use it.`);
}

function* advance(
  state: State,
  message: HandshakeMessage,
  signed: SignedClient12,
): Step<State | Established> {
  if (isHelloRequest(message)) return state;
  switch (state.awaiting) {
    case 'certificate':
      return signed().onCertificate(state, message);
    case 'server_key_exchange':
      return 'psk' in state
        ? yield* onPskExchange(state, message)
        : yield* signed().onSignedExchange(state, message);
    case 'server_hello_done':
      return isMessage(message, 'certificate_request') && state.signed && !state.answer
        ? signed().onCertificateRequest(state, state.signed.ownForm, message)
        : yield* onHelloDone(state, message);
    case 'finished':
      return state.parameters.ticketFollows && !state.ticket
        ? {
            ...state,
            ticket: decodeNewSessionTicket(state.context.transcript.receive(message, 'new_session_ticket')),
          }
        : yield* onFinished(state, message);
  }
}

function* onPskExchange(state: AwaitPskExchange, message: HandshakeMessage): Step<State> {
  const { context, psk } = state;
  const { suite } = state.parameters;
  // Plain PSK has a ServerKeyExchange only to carry a hint, so the server may leave it out (RFC 4279 §2).
  const omitted = !usesEcdhe(suite) && isMessage(message, 'server_hello_done');
  const params = omitted
    ? undefined
    : decodePskKeyExchange(context.transcript.receive(message, 'server_key_exchange'), suite);
  const ecdh = params && (yield* exchangeEcdh(state, params));
  const next: AwaitDone = {
    awaiting: 'server_hello_done',
    context,
    parameters: ecdh?.parameters ?? state.parameters,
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

  const { transcript } = context;
  readWhole(transcript.receive(message, 'server_hello_done'), 'ServerHelloDone', () => undefined);

  const answer = state.answer && (yield* state.answer());
  const parameters: SecurityParameters = {
    ...state.parameters,
    deferredAuth: isDeferred ? 'optional' : undefined,
    ownCertificates: isOriginBound ? answer?.chain : undefined,
  };
  if (answer) yield transcript.send('certificate', answer.certificate);
  yield transcript.send('client_key_exchange', encodeClientKeyExchange(exchange));
  const keys = yield* deriveKeys(context, parameters, 'client', exchange);
  if (answer?.prove) yield transcript.send('certificate_verify', yield* answer.prove(transcript.bytes));
  yield* sendFinished(context, keys);
  return { awaiting: 'finished', context, parameters, peer: provenPeer(identity), keys };
}

function* onFinished(state: AwaitFinished, message: HandshakeMessage): Step<Established> {
  const handshake = yield* receiveFinished(state, message);
  const { resumed } = state.peer;
  if (resumed) yield* sendFinished(state.context, state.keys);
  yield* saveSession(handshake, resumed, state.ticket);
  return establish(handshake);
}
