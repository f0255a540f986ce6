import { utf8ToBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import type { Task } from '../base/task.js';
import { readWhole } from '../codec/reader.js';
import { struct, vector16, vector24, vector8 } from '../codec/writer.js';
import type { KeyType } from '../crypto/provider.js';
import { SIGNATURE_SCHEMES, type SignatureScheme } from '../crypto/signature-schemes.js';
import type { Context } from '../handshake/context.js';
import type { Step } from '../handshake/machine.js';
import { opposite, type Side } from '../handshake/side.js';
import { readSigned, sign, type Signing, writeSigned } from '../handshake/signing.js';
import type { VerifiedIdentity } from '../identity/identity.js';
import { chainTooLong, type KeyForm, parsePresented, type Presented } from '../identity/presented.js';
import { authenticate, type VerifyParams, type Trust } from '../identity/trust.js';
import type { HandshakeMessage } from '../messages/message.js';
import { readBlock } from './extensions.js';
import type { Secrets } from './secrets.js';
import { HANDSHAKE_EPOCH } from './epochs.js';

/** What either side knows while it sends or receives a certificate. */
interface CommonState {
  readonly context: Context;
  readonly secrets: Secrets;
}

/** In 1.3 a scheme fixes the curve too, and RSA must use PSS (RFC 8446 §4.2.3, §4.4.3). */
export function schemeFor(type: KeyType, accepted: readonly number[]): SignatureScheme | undefined {
  return SIGNATURE_SCHEMES.find(
    ({ id, key, algorithm }) => key === type && algorithm.name !== 'rsa-pkcs1' && accepted.includes(id),
  );
}

/** The content that a CertificateVerify signs (RFC 8446 §4.4.3). */
function toBeSigned({ context, secrets }: CommonState, signer: Side): Uint8Array {
  const label = utf8ToBytes(`${' '.repeat(64)}TLS 1.3, ${signer} CertificateVerify\0`);
  return struct(label, secrets.traffic.schedule.hash(context.transcript.bytes13));
}

/** Sends Certificate and CertificateVerify. A client with no key sends only an empty Certificate (RFC 8446 §4.4.2). */
export function* sendCertificate(
  known: CommonState,
  form: KeyForm,
  signing: Signing | undefined,
): Step<void> {
  const { transcript } = known.context;
  const items = !signing ? [] : form === 'raw-key' ? [signing.credential.spki] : signing.credential.chain;
  yield transcript.send(
    'certificate',
    struct(vector8(), vector24(items.map((der) => [vector24(der), vector16()]))),
  );
  if (!signing) return;
  const signed = yield* sign(signing, toBeSigned(known, known.secrets.side));
  yield transcript.send('certificate_verify', struct(writeSigned(signed)));
}

/** Returns `undefined` for an empty Certificate. */
export function receiveCertificate(
  { context }: CommonState,
  trust: Trust,
  form: KeyForm,
  message: HandshakeMessage,
): Presented | undefined {
  const body = context.transcript.receive(message, 'certificate', HANDSHAKE_EPOCH);
  const items = readWhole(body, 'Certificate', (reader) => {
    if (reader.vector8().length > 0) {
      throw new DtlsError(
        'illegal_parameter',
        "The peer's Certificate answers a request that we did not make.",
      );
    }
    return reader.list(reader.vector24(), (entry, index) => {
      if (index >= trust.maxChain) throw chainTooLong(trust.maxChain);
      if (index > 0 && form === 'raw-key') {
        throw new DtlsError('illegal_parameter', 'The peer sent two raw keys.');
      }
      const der = entry.vector24(1);
      if (readBlock(entry).size === 0) return der;
      throw new DtlsError(
        'unsupported_extension',
        "The peer's Certificate has an extension that was not asked for.",
      );
    });
  });
  return parsePresented(trust.toolkit, form, items);
}

export function* receiveCertificateVerify(
  known: CommonState & { readonly trust: Trust; readonly presented: Presented },
  verifyParams: VerifyParams,
  message: HandshakeMessage,
): Task<VerifiedIdentity> {
  const { context, secrets, trust, presented } = known;
  const signed = toBeSigned(known, opposite(secrets.side));
  const body = context.transcript.receive(message, 'certificate_verify', HANDSHAKE_EPOCH);
  const proof = readWhole(body, 'CertificateVerify', readSigned);
  if (!schemeFor(presented.key.type, [proof.scheme])) {
    const scheme = `0x${proof.scheme.toString(16)}`;
    throw new DtlsError(
      'illegal_parameter',
      `The peer's signature scheme ${scheme} does not fit its key in 1.3.`,
    );
  }
  return yield* authenticate({ trust, crypto: context.policy.crypto, verifyParams }, presented, {
    ...proof,
    signed,
  });
}
