import { readWhole } from '../codec/reader.js';
import { acceptApplicationParameters } from '../handshake/application-parameters.js';
import type { Offer } from '../handshake/context.js';
import type { Established } from '../handshake/established.js';
import { type Handshaker, handshaker, type Step } from '../handshake/machine.js';
import { acceptRecordParameters } from '../handshake/record-parameters.js';
import { provenPeer, resumedPeer } from '../handshake/resumable.js';
import { pskIdentity } from '../identity/psk.js';
import type { Trust } from '../identity/trust.js';
import { expectAsked, type Extensions, obCert } from '../messages/extensions.js';
import type { HandshakeMessage } from '../messages/message.js';
import type { Negotiated } from '../messages/negotiated.js';
import type { OfferedPsk } from './client-offer.js';
import type { signedClient13, SignedState } from './client-signed.js';
import type { KeyedState, AwaitFinished } from './client-state.js';
import { saveTickets } from './client-tickets.js';
import { ENCRYPTED_TYPES, misplaced, readBlock } from './extensions.js';
import { ALWAYS, establish } from './finished.js';
import { FIRST_DATA_EPOCH, HANDSHAKE_EPOCH } from './epochs.js';

/** Gives the steps of a handshake that the server signs. A page with only PSKs never fetches them. */
export type SignedClient13 = () => typeof signedClient13;

/** How the server will prove itself. */
export type ServerAuth =
  { readonly type: 'psk'; readonly psk: OfferedPsk } | { readonly type: 'signed'; readonly trust: Trust };

type AwaitExtensions = KeyedState &
  Pick<Negotiated, 'group' | 'connectionId'> & {
    awaiting: 'encrypted_extensions';
    offer: Offer;
    serverAuth: ServerAuth;
  };

type State = AwaitExtensions | SignedState | AwaitFinished;

/**
 * Each extension of the server must answer an extension of our hello, and be allowed in its message (RFC 8446 §4.2).
 */
export function checkAnswers(
  offer: Offer,
  extensions: Extensions,
  allowed: readonly number[],
  unasked?: number,
): void {
  for (const type of extensions.keys()) {
    if (type === unasked) continue;
    expectAsked(offer.extensions, type);
    if (!allowed.includes(type)) throw misplaced(type);
  }
}

/** The client's handshake from the ServerHello on (RFC 8446 §2). */
export function awaitExtensions(
  first: Omit<AwaitExtensions, 'awaiting'>,
  signed: SignedClient13,
): Handshaker {
  return handshaker<State>({ awaiting: 'encrypted_extensions', ...first }, (state, message) =>
    advance(state, message, signed),
  );
}

function* advance(
  state: State,
  message: HandshakeMessage,
  signed: SignedClient13,
): Step<State | Established> {
  switch (state.awaiting) {
    case 'encrypted_extensions':
      return onExtensions(state, message, signed);
    case 'certificate':
    case 'certificate_verify':
      return yield* signed().advance(state, message);
    case 'finished':
      return yield* onFinished(state, message);
  }
}

function onExtensions(state: AwaitExtensions, message: HandshakeMessage, signed: SignedClient13): State {
  const { context, suite, secrets, offer, serverAuth, group, connectionId } = state;
  const body = context.transcript.receive(message, 'encrypted_extensions', HANDSHAKE_EPOCH);
  const extensions = readWhole(body, 'EncryptedExtensions', readBlock);
  checkAnswers(offer, extensions, [...ENCRYPTED_TYPES, obCert.type]);
  const { recordSizeLimit } = acceptRecordParameters(context, extensions, undefined, '1.3');
  secrets.traffic.recordSizeLimit = recordSizeLimit;
  context.transcript.limitRecords(recordSizeLimit.send);

  const resumed = serverAuth.type === 'psk' && serverAuth.psk.cached !== undefined;
  const parameters = { cipher: suite.name, group, connectionId, recordSizeLimit, resumed };
  const known = {
    context,
    suite,
    secrets,
    negotiated: { ...ALWAYS, ...parameters, ...acceptApplicationParameters(context, extensions) },
  };
  if (serverAuth.type === 'signed') return signed().begin(known, serverAuth.trust, extensions);
  const { cached, identity } = serverAuth.psk;
  return {
    awaiting: 'finished',
    ...known,
    peer: cached ? resumedPeer(cached) : provenPeer(pskIdentity(identity)),
  };
}

function* onFinished(state: AwaitFinished, message: HandshakeMessage): Step<Established> {
  const { context, secrets, peer } = state;
  const finished = secrets.receiveFinished(message);
  const identity = yield* peer.confirm();
  const data = yield* secrets.forData();
  const shown = state.answer && (yield* state.answer());
  yield* secrets.sendFinished();
  const handshake = { ...state, data, identity, finished };
  const onTicket = yield* saveTickets(handshake, peer.resumed, shown);
  context.transcript.writeEpoch = secrets.traffic.writeEpoch(FIRST_DATA_EPOCH, data.traffic.client);
  return establish(handshake, onTicket);
}
