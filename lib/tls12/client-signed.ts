import { concatBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import type { Task } from '../base/task.js';
import { struct } from '../codec/writer.js';
import { chooseScheme, isEcdsaKey } from '../crypto/signature-schemes.js';
import { acceptKeyForms } from '../handshake/client-key-forms.js';
import { chooseSigning } from '../handshake/client-signing.js';
import { clientVerifyParams } from '../handshake/client-verify-params.js';
import { isMessage, type Step } from '../handshake/machine.js';
import { sign, writeSigned } from '../handshake/signing.js';
import { type KeyForm, parsePresented, type Presented } from '../identity/presented.js';
import { authenticate, type Trust } from '../identity/trust.js';
import type { Extensions } from '../messages/extensions.js';
import type { HandshakeMessage } from '../messages/message.js';
import { exchangeEcdh } from './client-ecdh.js';
import type {
  Answer,
  AwaitCertificate,
  AwaitDone,
  AwaitSignedExchange,
  CommonState,
  Signed,
  State,
} from './client-state.js';
import { keyExchangeFor } from './key-exchange.js';
import {
  certificateTypeOf,
  decodeCertificate,
  decodeCertificateRequest,
  decodeSignedKeyExchange,
  encodeCertificate,
} from './signed-messages.js';

/** The client's state after a ServerHello whose suite has the server sign. */
function begin(known: CommonState, trust: Trust, extensions: Extensions): State {
  const { server, client: ownForm } = acceptKeyForms(known.context.policy, trust, extensions);
  const signed = { ...known, trust, ownForm };
  return server.form === 'out-of-band'
    ? { ...awaitSignature(signed, server), maySendCertificate: true }
    : { awaiting: 'certificate', ...signed, form: server.form };
}

function onCertificate(state: AwaitCertificate, message: HandshakeMessage): AwaitSignedExchange {
  const { context, trust, form } = state;
  const items = decodeCertificate(context.transcript.receive(message, 'certificate'), form, trust.maxChain);
  const presented = parsePresented(trust.toolkit, form, items);
  if (!presented) throw new DtlsError('decode_error', 'The server sent an empty Certificate.');
  return awaitSignature(state, presented);
}

function awaitSignature(
  { context, parameters, trust, ownForm }: Signed,
  presented: Presented,
): AwaitSignedExchange {
  if (keyExchangeFor(presented.key.type) !== parameters.suite.keyExchange) {
    throw new DtlsError('certificate_unsupported', `The server's key does not fit ${parameters.suite.name}.`);
  }
  // Our groups also limit the curve of the server's key (RFC 8422 §5.3). An out-of-band key is exempt, as we chose it.
  const { type } = presented.key;
  const isOffered = context.policy.groups12.some(({ name }) => name === type);
  if (isEcdsaKey(type) && !isOffered && presented.form !== 'out-of-band') {
    const problem = `The server's key is on the curve ${type}, which the groups option leaves out.`;
    throw new DtlsError('certificate_unsupported', problem);
  }
  return { awaiting: 'server_key_exchange', context, parameters, trust, ownForm, presented };
}

function* onSignedExchange(state: AwaitSignedExchange, message: HandshakeMessage): Step<State> {
  const { context, trust, presented, ownForm } = state;
  // After echoing a key, a server SHOULD leave its Certificate out, but need not. A Certificate is then ignored.
  if (state.maySendCertificate && isMessage(message, 'certificate')) {
    context.transcript.receive(message, 'certificate');
    return awaitSignature(state, presented);
  }
  const { params, encoded, ...proof } = decodeSignedKeyExchange(
    context.transcript.receive(message, 'server_key_exchange'),
  );
  const { parameters, publicKey, secret } = yield* exchangeEcdh(state, params);
  const verifying = { trust, crypto: context.policy.crypto, verifyParams: clientVerifyParams(context) };
  const identity = yield* authenticate(verifying, presented, {
    ...proof,
    signed: concatBytes(parameters.randoms, encoded),
  });
  const exchange = { identity: undefined, publicKey, premaster: secret };
  return {
    awaiting: 'server_hello_done',
    context,
    parameters,
    identity,
    exchange,
    signed: { trust, ownForm },
  };
}

function onCertificateRequest(state: AwaitDone, form: KeyForm, message: HandshakeMessage): AwaitDone {
  const { context } = state;
  const { types, schemes } = decodeCertificateRequest(
    context.transcript.receive(message, 'certificate_request'),
  );
  function* answer(): Task<Answer> {
    const signing = yield* chooseSigning(
      context,
      form,
      (type) => (types.includes(certificateTypeOf(type)) ? chooseScheme(type, schemes) : undefined),
      context.previous !== undefined,
    );
    const certificate = encodeCertificate(form, signing?.credential);
    if (!signing) return { certificate };
    return {
      certificate,
      chain: signing.credential.chain,
      *prove(transcript) {
        return struct(writeSigned(yield* sign(signing, transcript)));
      },
    };
  }
  return { ...state, answer };
}

/** The client's steps in a handshake that the server signs. */
export const signedClient12 = { begin, onCertificate, onSignedExchange, onCertificateRequest };
