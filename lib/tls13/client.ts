import { publicKeyCode } from '#platform';
import { readWhole } from '../codec/reader.js';
import { DtlsError } from '../errors.js';
import { acceptTerms } from '../handshake/application.js';
import { clientCertificateType, obCert, serverCertificateType } from '../handshake/certificate-types.js';
import type { Offer } from '../handshake/context.js';
import type { Established } from '../handshake/established.js';
import {
  alpn,
  type Extensions,
  heartbeatMode,
  maxFragmentLength,
  recordSizeLimit as recordSizeLimitExtension,
  serverName,
  supportedGroups,
  useSrtp,
} from '../handshake/extensions.js';
import { type Handshaker, handshaker, type Step } from '../handshake/machine.js';
import type { HandshakeMessage } from '../handshake/message.js';
import type { Negotiated } from '../handshake/negotiated.js';
import { acceptRecordTerms } from '../handshake/record-terms.js';
import { pskIdentity } from '../identity/psk.js';
import type { Trust } from '../identity/trust.js';
import type { Psk } from './client-offer.js';
import type { SignedState } from './client-signed.js';
import type { Keyed, AwaitFinished } from './client-state.js';
import { keepTickets } from './client-tickets.js';
import { ALWAYS, conclude } from './conclusion.js';
import { readBlock } from './messages.js';
import { FIRST_DATA_EPOCH, HANDSHAKE_EPOCH } from './traffic.js';

/** `basis` is how the server will prove itself. */
type AwaitExtensions = Keyed &
  Pick<Negotiated, 'group' | 'connectionId'> & {
    awaiting: 'encrypted_extensions';
    offer: Offer;
    basis: Psk | Trust;
  };

type State = AwaitExtensions | SignedState | AwaitFinished;

interface Typed {
  readonly type: number;
}

/** RFC 8446 §4.2: an answer needs a request, and its own place. */
export function checkAnswers(
  offer: Offer,
  extensions: Extensions,
  allowed: readonly Typed[],
  unasked?: Typed,
): void {
  for (const type of extensions.keys()) {
    if (type === unasked?.type) continue;
    if (!offer.extensions.some(([offered]) => offered === type)) {
      throw new DtlsError(
        'unsupported_extension',
        `The server sent extension ${type}, which was not asked for.`,
      );
    }
    if (!allowed.some((extension) => extension.type === type)) {
      throw new DtlsError('illegal_parameter', `The server sent extension ${type} in the wrong message.`);
    }
  }
}

/** The client's handshake from the ServerHello on (RFC 8446 §2). */
export function awaitExtensions(state: Omit<AwaitExtensions, 'awaiting'>): Handshaker {
  return handshaker<State>({ awaiting: 'encrypted_extensions', ...state }, advance);
}

function* advance(state: State, message: HandshakeMessage): Step<State | Established> {
  switch (state.awaiting) {
    case 'encrypted_extensions':
      return onExtensions(state, message);
    case 'certificate':
    case 'certificate_verify':
      return yield* publicKeyCode().signedClient13.advance(state, message);
    case 'finished':
      return yield* onFinished(state, message);
  }
}

function onExtensions(state: AwaitExtensions, message: HandshakeMessage): State {
  const { context, suite, secrets, offer, basis, group, connectionId } = state;
  const body = context.dialogue.receive(message, 'encrypted_extensions', HANDSHAKE_EPOCH);
  const extensions = readWhole(body, 'EncryptedExtensions', readBlock);
  checkAnswers(offer, extensions, [
    ...[
      serverName,
      alpn,
      useSrtp,
      heartbeatMode,
      maxFragmentLength,
      recordSizeLimitExtension,
      supportedGroups,
    ],
    ...[clientCertificateType.answer, serverCertificateType.answer, obCert],
  ]);
  const { recordSizeLimit } = acceptRecordTerms(context, extensions, undefined, '1.3');
  secrets.traffic.recordSizeLimit = recordSizeLimit;
  context.dialogue.limitRecords(recordSizeLimit.send);

  const resumed = 'recalled' in basis;
  const terms = { cipher: suite.name, group, connectionId, recordSizeLimit, resumed };
  const known = {
    context,
    suite,
    secrets,
    negotiated: { ...ALWAYS, ...terms, ...acceptTerms(context, extensions) },
  };
  return 'toolkit' in basis
    ? publicKeyCode().signedClient13.begin(known, basis, extensions)
    : { awaiting: 'finished', ...known, peer: basis.recalled ?? pskIdentity(basis.identity) };
}

function* onFinished(state: AwaitFinished, message: HandshakeMessage): Step<Established> {
  const { context, secrets, peer } = state;
  const finished = secrets.receiveFinished(message);
  const resumed = 'saved' in peer ? peer : undefined;
  const identity = 'saved' in peer ? yield* peer.confirm() : peer;
  const data = yield* secrets.forData();
  const shown = state.answer && (yield* state.answer());
  yield* secrets.sendFinished();
  const closed = { ...state, data, identity, finished };
  const onTicket = yield* keepTickets(closed, resumed, shown);
  context.dialogue.writeEpoch = secrets.traffic.writeEpoch(FIRST_DATA_EPOCH, data.traffic.client);
  return conclude(closed, onTicket);
}
