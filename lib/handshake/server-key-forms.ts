import { equalBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { type Credential, credentialsFor } from '../crypto/credential.js';
import type { KeyForm } from '../identity/presented.js';
import { clientCertificateType, serverCertificateType } from '../messages/certificate-types.js';
import {
  type ExtensionEntry,
  type Extensions,
  findExtension,
  include,
  obCert,
} from '../messages/extensions.js';
import { identifierOf, oobPubkeyList } from '../messages/oob-pubkey-list.js';
import type { ServerContext, ServerPolicy } from './context.js';

/** One way for a server to show one of its keys, and the extensions that announce it. */
export interface ServerKeyChoice {
  readonly credential: Credential;
  readonly form: KeyForm;
  readonly extensions: readonly ExtensionEntry[];
}

function outOfBand(
  { crypto, credentials, outOfBandType }: ServerPolicy,
  extensions: Extensions,
): ServerKeyChoice[] {
  if (outOfBandType === undefined) return [];
  const extension = oobPubkeyList(outOfBandType);
  const offered = findExtension(extensions, extension);
  if (offered === undefined) return [];
  return credentials.flatMap((credential) => {
    const hashed = identifierOf(crypto, credential.spki, false).bytes;
    const match = offered.find(({ whole, bytes }) => equalBytes(bytes, whole ? credential.spki : hashed));
    return match ? [{ credential, form: 'out-of-band', extensions: include(extension, [match]) }] : [];
  });
}

/**
 * Returns every way to show a key that the client accepts, best first: an out-of-band key that the client knows, and
 * then the client's certificate types in its order.
 */
export function serverKeyChoices(
  policy: ServerPolicy,
  extensions: Extensions,
  servername: string | undefined,
): ServerKeyChoice[] {
  const types = policy.rawKey ? findExtension(extensions, serverCertificateType.offer) : undefined;
  const inBand = [...new Set(types ?? ['x509' as const])].flatMap((form) =>
    credentialsFor(policy.credentials, servername)
      .filter(({ chain }) => form === 'raw-key' || chain.length > 0)
      .map((credential) => ({
        credential,
        form,
        extensions: include(serverCertificateType.answer, types && form),
      })),
  );
  return [...outOfBand(policy, extensions), ...inBand];
}

export function noUsableForm(): DtlsError {
  return new DtlsError(
    'certificate_unsupported',
    'The client takes our keys in no form that we have: it may want a certificate, or know none of them.',
  );
}

/** What a server asks of the client, and the extensions that announce it. */
export interface ClientAuthRequest {
  /** `undefined` if there is no CertificateRequest. */
  readonly form: KeyForm | undefined;
  /** Whether the server puts off its request until a renegotiation, where the answer is encrypted. */
  readonly deferred: boolean;
  readonly extensions: readonly ExtensionEntry[];
}

export function clientAuthRequestOf(
  { policy }: ServerContext,
  extensions: Extensions,
  isEncrypted: boolean,
): ClientAuthRequest {
  const { trust, originBound, rawKey, clientAuth } = policy;
  const types = rawKey ? findExtension(extensions, clientCertificateType.offer) : undefined;
  if (originBound && findExtension(extensions, obCert)) {
    const deferred = originBound.encrypted && !isEncrypted;
    const type = deferred ? undefined : types?.find((form) => form === 'x509');
    const announced = [...include(obCert, true), ...include(clientCertificateType.answer, type)];
    return { form: deferred ? undefined : 'origin-bound', deferred, extensions: announced };
  }

  // With no type in common the extension is left out, which asks for X.509 (RFC 7250 §4.2).
  const agreed = types?.find((form) => trust?.forms.includes(form));
  const form = agreed ?? trust?.forms.find((one) => one === 'x509');
  if (trust && !form && clientAuth === 'required') {
    throw new DtlsError(
      'certificate_required',
      'The client offered no origin-bound certificate, and one is required.',
    );
  }
  return { form, deferred: false, extensions: include(clientCertificateType.answer, agreed) };
}
