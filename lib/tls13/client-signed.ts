import { DtlsError } from '../base/errors.js';
import { readWhole } from '../codec/reader.js';
import { acceptKeyForms, type KeyForms } from '../handshake/client-key-forms.js';
import { chooseSigning } from '../handshake/client-signing.js';
import { clientVerifyParams } from '../handshake/client-verify-params.js';
import { isMessage, type Step } from '../handshake/machine.js';
import { provenPeer } from '../handshake/resumable.js';
import type { Presented } from '../identity/presented.js';
import type { Trust } from '../identity/trust.js';
import { type Extensions, findExtension, signatureAlgorithms } from '../messages/extensions.js';
import type { HandshakeMessage } from '../messages/message.js';
import { receiveCertificate, receiveCertificateVerify, schemeFor, sendCertificate } from './certificates.js';
import type { AwaitFinished, CommonState } from './client-state.js';
import { readOpenBlock } from './extensions.js';
import { HANDSHAKE_EPOCH } from './epochs.js';

type Signed = CommonState & Pick<AwaitFinished, 'answer'> & { trust: Trust };
type AwaitCertificate = Signed & { awaiting: 'certificate'; forms: KeyForms };
export type SignedState =
  AwaitCertificate | (Signed & { awaiting: 'certificate_verify'; presented: Presented });

/** The client's state after EncryptedExtensions, where no PSK was selected. */
function begin(known: CommonState, trust: Trust, extensions: Extensions): SignedState {
  return {
    awaiting: 'certificate',
    ...known,
    trust,
    forms: acceptKeyForms(known.context.policy, trust, extensions),
  };
}

function* advance(state: SignedState, message: HandshakeMessage): Step<SignedState | AwaitFinished> {
  if (state.awaiting === 'certificate_verify') {
    const identity = yield* receiveCertificateVerify(state, clientVerifyParams(state.context), message);
    return { ...state, awaiting: 'finished', peer: provenPeer(identity) };
  }
  if (isMessage(message, 'certificate_request') && !state.answer) return onCertificateRequest(state, message);
  const presented = receiveCertificate(state, state.trust, state.forms.server.form, message);
  if (!presented) throw new DtlsError('decode_error', 'The server sent an empty Certificate.');
  return { ...state, awaiting: 'certificate_verify', presented };
}

/** RFC 8446 §4.3.2. The answer waits for the server's Finished, so only a proven server gets to see it. */
function onCertificateRequest(state: AwaitCertificate, message: HandshakeMessage): AwaitCertificate {
  const { context, forms } = state;
  const body = context.transcript.receive(message, 'certificate_request', HANDSHAKE_EPOCH);
  const [label, extensions] = readWhole(
    body,
    'CertificateRequest',
    (reader) => [reader.vector8(), readOpenBlock(reader)] as const,
  );
  const schemes = findExtension(extensions, signatureAlgorithms);
  if (label.length > 0) {
    throw new DtlsError('illegal_parameter', "The server's CertificateRequest has a context.");
  }
  if (!schemes) {
    throw new DtlsError(
      'missing_extension',
      "The server's CertificateRequest names no signature algorithms.",
    );
  }
  return {
    ...state,
    *answer() {
      const signing = yield* chooseSigning(context, forms.client, (type) => schemeFor(type, schemes), true);
      yield* sendCertificate(state, forms.client, signing);
      return forms.client === 'origin-bound' ? signing?.credential.chain : undefined;
    },
  };
}

/** The client's steps in a handshake that the server signs. */
export const signedClient13 = { begin, advance };
