import { EMPTY } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { wait } from '../base/task.js';
import {
  decodeClientHello,
  decodeHelloVerifyRequest,
  decodeServerHello,
  encodeClientHello,
  NULL_COMPRESSION,
  RANDOM_SIZE,
} from '../messages/hello.js';
import type { HandshakeMessage } from '../messages/message.js';
import { TICKET_CIPHER } from '../persist/tickets.js';
import { DTLS_1_0 } from '../record/record.js';
import { offerApplicationParameters } from './application-parameters.js';
import { loadCachedSession } from './client-resumption.js';
import {
  type ClientContext,
  hasVersion,
  type Offer,
  type ServerContext,
  type VersionOffer,
  wireOf,
} from './context.js';
import { type Handshaker, isHelloRequest, isMessage, type Step } from './machine.js';
import { offerRecordParameters } from './record-parameters.js';
import { acceptVersion, refuseVersion, selectVersion } from './versions.js';

/** A server asks again when its cookie has expired (RFC 6347 §4.2.1). A server that never stops asking is broken. */
const MAX_COOKIE_ROUNDS = 8;

/** A client's handshake up to the ServerHello, where the selected version takes over. */
export function* startAsClient(context: ClientContext): Step<Handshaker> {
  const { policy, transcript, previous } = context;
  transcript.cookie = previous?.renegotiationState?.cookie ?? EMPTY;
  const cached = yield* loadCachedSession(context);
  const versions: VersionOffer[] = [];
  for (const version of policy.versions) {
    const isOfVersion = cached?.saved.version === wireOf(policy.dialect, version.protocol);
    versions.push(yield* version.offer(context, isOfVersion ? cached : undefined));
  }
  // If both versions offer an extension, the higher version's entry is kept, since its lists cover both.
  const added = versions
    .flatMap(({ extensions }) => extensions)
    .filter(([type], index, all) => all.findIndex(([other]) => other === type) === index);
  const offer: Offer = {
    version: policy.dialect.v12,
    random: policy.crypto.randomBytes(RANDOM_SIZE),
    sessionId: versions.findLast(({ sessionId }) => sessionId.length > 0)?.sessionId ?? EMPTY,
    cookie: transcript.cookie,
    suites: versions.flatMap(({ suites }) => suites.map(({ id }) => id)),
    compression: Uint8Array.of(NULL_COMPRESSION),
    extensions: [
      ...offerApplicationParameters(context),
      ...offerRecordParameters(context),
      ...(policy.trust ? policy.publicKeyCode().offerKeyForms(policy) : []),
      ...added,
    ],
  };
  return yield* sendHello(context, versions, versions[0]?.bind?.(offer) ?? offer, 0);
}

function* sendHello(
  context: ClientContext,
  versions: readonly VersionOffer[],
  offer: Offer,
  round: number,
): Step<Handshaker> {
  const { transcript } = context;
  const { dialect } = context.policy;
  yield transcript.send('client_hello', encodeClientHello(offer, dialect));
  return {
    awaiting: 'server_hello',
    *receive(message) {
      if (isHelloRequest(message)) return this;
      if (dialect.hasCookie && isMessage(message, 'hello_verify_request')) {
        // Only a server of 1.2 sends a HelloVerifyRequest (RFC 9147 §5.2).
        if (!hasVersion(context.policy, '1.2')) throw refuseVersion(context.policy, dialect.v12);
        const { version, cookie } = decodeHelloVerifyRequest(
          transcript.receive(message, 'hello_verify_request'),
        );
        // In a renegotiation, OpenSSL fails unless the hello repeats this cookie, and Mbed TLS fails if it does.
        // RFC 6347 is silent on this. Only the HelloVerifyRequest's version tells the two apart: OpenSSL sends 1.0.
        transcript.cookie = version === DTLS_1_0 ? cookie : EMPTY;
        transcript.restart(message.sequence + 1);
        if (round < MAX_COOKIE_ROUNDS) {
          return yield* sendHello(context, versions, { ...offer, cookie }, round + 1);
        }
        throw new DtlsError('limit_exceeded', `The server refused ${round} of its own cookies in a row.`);
      }
      const hello = decodeServerHello(transcript.receive(message, 'server_hello'));
      const version = acceptVersion(context.policy, versions, hello);
      if (round > 0 && version.protocol === '1.3') {
        throw new DtlsError(
          'illegal_parameter',
          'The server selected 1.3 after a HelloVerifyRequest (RFC 9147 §5.2).',
        );
      }
      if (hello.compression !== NULL_COMPRESSION) {
        throw new DtlsError('illegal_parameter', 'The server selected compression, which was not offered.');
      }
      return yield* version.continueAsClient(offer, hello);
    },
  };
}

/**
 * A server's handshake up to the ClientHello, where the selected version takes over. With `sendsHelloRequest`, the
 * server first asks for that hello (RFC 5246 §7.4.1.1).
 */
export function* startAsServer(context: ServerContext, sendsHelloRequest = false): Step<Handshaker> {
  if (sendsHelloRequest) {
    yield context.transcript.send('hello_request', EMPTY);
    context.transcript.restart(1);
  }
  return { awaiting: 'client_hello', receive: (message) => onClientHello(context, message) };
}

function* onClientHello(context: ServerContext, message: HandshakeMessage): Step<Handshaker> {
  const { dialect, crypto, resumption } = context.policy;
  const hello = decodeClientHello(context.transcript.receive(message, 'client_hello'), dialect);
  const version = selectVersion(context.policy, hello);
  if (!hello.compression.includes(NULL_COMPRESSION)) {
    throw new DtlsError('illegal_parameter', 'The client insists on compression.');
  }
  if (resumption?.ticketKeys) yield* wait(crypto.prepare?.(TICKET_CIPHER));
  return yield* version.continueAsServer(context, hello);
}
