import { DtlsError } from '../base/errors.js';
import { wait } from '../base/task.js';
import { struct, vector8 } from '../codec/writer.js';
import { SCHEME_IDS } from '../crypto/signature-schemes.js';
import { answerApplicationParameters } from '../handshake/application-parameters.js';
import type { ServerContext } from '../handshake/context.js';
import type { Established } from '../handshake/established.js';
import { type Handshaker, handshaker, type Step } from '../handshake/machine.js';
import { answerConnectionId, answerRecordParameters } from '../handshake/record-parameters.js';
import { provenPeer, type PendingPeer } from '../handshake/resumable.js';
import {
  type ClientAuthRequest,
  clientAuthRequestOf,
  noUsableForm,
  type ServerKeyChoice,
  serverKeyChoices,
} from '../handshake/server-key-forms.js';
import { serverVerifyParams } from '../handshake/server-verify-params.js';
import type { Signing } from '../handshake/signing.js';
import { ANONYMOUS } from '../identity/identity.js';
import type { KeyForm, Presented } from '../identity/presented.js';
import type { Trust } from '../identity/trust.js';
import { findExtension, include, serverNameAck, signatureAlgorithms } from '../messages/extensions.js';
import { type ClientHello, RANDOM_SIZE } from '../messages/hello.js';
import type { HandshakeMessage } from '../messages/message.js';
import type { Negotiated } from '../messages/negotiated.js';
import type { Suite13 } from '../messages/suites.js';
import { receiveCertificate, receiveCertificateVerify, schemeFor, sendCertificate } from './certificates.js';
import { encodeBlock, selectedPsk, serverShare } from './extensions.js';
import { ALWAYS, establish } from './finished.js';
import { answerShare } from './key-exchange.js';
import { encodeAnswer } from './retry.js';
import { saverOf } from './saved.js';
import { type DataSecrets, Secrets } from './secrets.js';
import type { Choice } from './server-choice.js';
import { externalKeyOf, hasKnownPskMode, refusePsks, type SelectedPsk, selectPsk } from './server-psk.js';
import { issueTicket } from './server-tickets.js';
import { FIRST_DATA_EPOCH } from './epochs.js';
import { Traffic } from './traffic.js';

interface CommonState {
  readonly context: ServerContext;
  readonly suite: Suite13;
  readonly negotiated: Negotiated;
  readonly secrets: Secrets;
  readonly data: DataSecrets;
  readonly psk: SelectedPsk | undefined;
  readonly takesTickets: boolean;
}

type State =
  | (CommonState & { awaiting: 'certificate'; trust: Trust; form: KeyForm })
  | (CommonState & { awaiting: 'certificate_verify'; trust: Trust; presented: Presented })
  | (CommonState & { awaiting: 'finished'; peer: PendingPeer });

/** How we show our key, and ask for the client's, where no PSK was selected. */
function chooseKeys(
  context: ServerContext,
  hello: ClientHello,
  { group }: Choice,
  servername: string | undefined,
): { signing: Signing & ServerKeyChoice; authRequest: ClientAuthRequest } {
  const { policy } = context;
  const schemes = findExtension(hello.extensions, signatureAlgorithms);
  if (!schemes || !group || policy.credentials.length === 0) {
    throw (
      (policy.psk && refusePsks(hello)) ??
      (schemes || hello.extensions.has(selectedPsk.type)
        ? new DtlsError(
            'no_common_suite',
            'Nothing in common with the client. Check whether it expects a PSK or a certificate.',
          )
        : new DtlsError('missing_extension', 'The client names no signature algorithms.'))
    );
  }
  const ways = serverKeyChoices(policy, hello.extensions, servername).filter(
    ({ form }) => form !== 'out-of-band',
  );
  for (const keyChoice of ways) {
    const scheme = schemeFor(keyChoice.credential.type, schemes);
    if (scheme) {
      return {
        signing: { scheme, ...keyChoice },
        authRequest: clientAuthRequestOf(context, hello.extensions, true),
      };
    }
  }
  if (ways.length === 0) throw noUsableForm();
  throw new DtlsError('no_common_suite', "The client's signature algorithms rule out our certificate's key.");
}

/** Sends the server's whole flight (RFC 8446 §2). Early data is declined by not answering its extension. */
export function* answerHello(
  context: ServerContext,
  hello: ClientHello,
  choice: Choice,
  isSecond: boolean,
): Step<Handshaker> {
  const { policy, transcript } = context;
  const { crypto, dialect, trust } = policy;
  const { suite, group, clientKey } = choice;
  const [application, applicationExtensions] = answerApplicationParameters(context, hello.extensions);
  const [records, recordExtensions] = answerRecordParameters(context, hello.extensions, '1.3');
  const { servername } = application;
  const psk = yield* selectPsk(context, hello, choice, servername);
  const keys = psk ? undefined : chooseKeys(context, hello, choice, servername);
  const share =
    group && clientKey && !psk?.isAlone ? yield* answerShare(crypto, group, clientKey) : undefined;
  yield* wait(crypto.prepare?.(suite.cipher));

  const inClear = [
    ...include(serverShare, group && share && { group: group.id, publicKey: share.publicKey }),
    ...answerConnectionId(records.connectionId),
    ...include(selectedPsk, psk?.index),
  ];
  const random = crypto.randomBytes(RANDOM_SIZE);
  yield transcript.send(
    'server_hello',
    encodeAnswer(dialect, hello, { random, suite: suite.id, extensions: inClear }),
  );

  const traffic = new Traffic(policy, suite, records.connectionId);
  traffic.recordSizeLimit = records.recordSizeLimit;
  const secrets = new Secrets(context, 'server', traffic, hello.random, {
    psk: psk?.key,
    shared: share?.secret,
  });
  // The ChangeCipherSpec of the middlebox compatibility mode (RFC 8446 Appendix D.4).
  if (dialect.hasCompatibilityMode && hello.sessionId.length > 0 && !isSecond) {
    yield transcript.changeCipherSpec(secrets.writeEpoch);
  } else transcript.writeEpoch = secrets.writeEpoch;
  yield* secrets.announce();

  const encrypted = [
    ...include(serverNameAck, servername === undefined || psk ? undefined : true),
    ...applicationExtensions,
    ...recordExtensions.filter(([type]) => !inClear.some(([sent]) => sent === type)),
    ...(keys ? [...keys.signing.extensions, ...keys.authRequest.extensions] : []),
  ];
  yield transcript.send('encrypted_extensions', encodeBlock(encrypted));
  const form = keys?.authRequest.form;
  if (form) {
    const schemes = include(signatureAlgorithms, SCHEME_IDS);
    yield transcript.send('certificate_request', struct(vector8(), encodeBlock(schemes)));
  }
  if (keys) yield* sendCertificate({ context, secrets }, keys.signing.form, keys.signing);
  yield* secrets.sendFinished();
  const data = yield* secrets.forData();
  transcript.writeEpoch = traffic.writeEpoch(FIRST_DATA_EPOCH, data.traffic.server);

  // This object lasts as long as the session, and would take some 400 bytes more in V8 if it began with a spread.
  const negotiated = {
    protocol: ALWAYS.protocol,
    extendedMasterSecret: ALWAYS.extendedMasterSecret,
    secureRenegotiation: ALWAYS.secureRenegotiation,
    servername,
    alpn: application.alpn,
    srtp: application.srtp,
    heartbeat: application.heartbeat,
    cipher: suite.name,
    group: share && group?.name,
    recordSizeLimit: records.recordSizeLimit,
    connectionId: records.connectionId,
    resumed: psk?.peer.resumed !== undefined,
  };
  const takesTickets = hasKnownPskMode(hello.extensions);
  const known = { context, suite, negotiated, secrets, data, psk, takesTickets };
  const state: State =
    trust && form
      ? { awaiting: 'certificate', ...known, trust, form }
      : { awaiting: 'finished', ...known, peer: psk?.peer ?? provenPeer(ANONYMOUS) };
  return handshaker<State>(state, advance);
}

function* advance(state: State, message: HandshakeMessage): Step<State | Established> {
  const { context } = state;
  switch (state.awaiting) {
    case 'certificate': {
      const presented = receiveCertificate(state, state.trust, state.form, message);
      if (presented) return { ...state, awaiting: 'certificate_verify', presented };
      if (context.policy.clientAuth === 'optional') {
        return { ...state, awaiting: 'finished', peer: provenPeer(ANONYMOUS) };
      }
      const problem = 'The client sent no certificate, and one is required.';
      throw new DtlsError('certificate_required', problem, { alert: 'certificate_required' });
    }
    case 'certificate_verify': {
      const verifyParams = serverVerifyParams(context, state.negotiated.servername);
      const identity = yield* receiveCertificateVerify(state, verifyParams, message);
      return { ...state, awaiting: 'finished', peer: provenPeer(identity) };
    }
    case 'finished': {
      const { peer, secrets } = state;
      const finished = secrets.receiveFinished(message);
      const handshake = { ...state, finished, identity: yield* peer.confirm() };
      const psk = externalKeyOf(state.psk);
      if (state.takesTickets) yield* issueTicket(handshake, peer.resumed?.saved, psk);
      const saved = context.policy.storesLiveSessions && saverOf(handshake, psk)(state.data.exporter);
      return { ...establish(handshake), snapshot: saved ? { saved, fields: [] } : undefined };
    }
  }
}
