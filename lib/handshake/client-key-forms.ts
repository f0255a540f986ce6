import { equalBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import type { PublicKey } from '../crypto/provider.js';
import type { KeyForm } from '../identity/presented.js';
import type { Trust } from '../identity/trust.js';
import { clientCertificateType, serverCertificateType } from '../messages/certificate-types.js';
import {
  type ExtensionEntry,
  type Extensions,
  findExtension,
  include,
  obCert,
} from '../messages/extensions.js';
import { identifierOf, oobPubkeyList } from '../messages/oob-pubkey-list.js';
import type { ClientPolicy } from './context.js';

/** How the server shows its key, and how we show ours if we are asked. */
export interface KeyForms {
  readonly server:
    { readonly form: 'x509' | 'raw-key' } | { readonly form: 'out-of-band'; readonly key: PublicKey };
  readonly client: KeyForm;
}

/** Raw keys come first, since whoever switches them on prefers them. */
function serverTypes({ trust }: ClientPolicy): KeyForm[] {
  return (['raw-key', 'x509'] as const).filter((form) => trust?.forms.includes(form));
}

function clientTypes({ rawKey, credentials, originBound }: ClientPolicy): KeyForm[] {
  if (!rawKey || credentials.length === 0) return ['x509'];
  return originBound || credentials.some(({ chain }) => chain.length > 0) ? ['raw-key', 'x509'] : ['raw-key'];
}

/** An offer of X.509 alone is the default, and needs no extension (RFC 7250 §4.1). */
const unlessDefault = (forms: KeyForm[]): KeyForm[] | undefined =>
  forms.includes('raw-key') ? forms : undefined;

export function offerKeyForms(policy: ClientPolicy): ExtensionEntry[] {
  const { crypto, trust, outOfBandType, originBound } = policy;
  const known = trust?.knownKeys.map(({ key, whole }) => identifierOf(crypto, key.spki, whole));
  return [
    ...include(clientCertificateType.offer, unlessDefault(clientTypes(policy))),
    ...include(serverCertificateType.offer, unlessDefault(serverTypes(policy))),
    ...include(obCert, originBound && true),
    ...(outOfBandType === undefined ? [] : include(oobPubkeyList(outOfBandType), known)),
  ];
}

/** Returns the out-of-band key that the server echoes. It must be exactly one key that we offered, in the same form. */
function echoedKey(
  { crypto, outOfBandType }: ClientPolicy,
  trust: Trust,
  extensions: Extensions,
): PublicKey | undefined {
  const echoed =
    outOfBandType === undefined ? undefined : findExtension(extensions, oobPubkeyList(outOfBandType));
  if (echoed === undefined) return undefined;
  const [only, second] = echoed;
  const known = trust.knownKeys.find(
    ({ key, whole }) =>
      whole === only?.whole && equalBytes(identifierOf(crypto, key.spki, whole).bytes, only.bytes),
  );
  if (known && !second) return known.key;
  throw new DtlsError('illegal_parameter', 'The server did not echo exactly one of our out-of-band keys.');
}

/** Checks the server's answer on the client's side, and returns the key forms that were agreed. */
export function acceptKeyForms(policy: ClientPolicy, trust: Trust, extensions: Extensions): KeyForms {
  const clientType = findExtension(extensions, clientCertificateType.answer);
  const serverType = findExtension(extensions, serverCertificateType.answer);
  const originBound = findExtension(extensions, obCert);
  const key = echoedKey(policy, trust, extensions);
  if (
    (clientType && !clientTypes(policy).includes(clientType)) ||
    (serverType && !serverTypes(policy).includes(serverType))
  ) {
    throw new DtlsError('illegal_parameter', 'The server selected a certificate type that was not offered.');
  }
  if (originBound && clientType === 'raw-key') {
    throw new DtlsError(
      'illegal_parameter',
      'The server asks for both an origin-bound certificate and a raw key.',
    );
  }
  const client = originBound ? 'origin-bound' : (clientType ?? 'x509');
  if (key) return { server: { form: 'out-of-band', key }, client };
  const form = serverType === 'raw-key' ? serverType : 'x509';
  if (trust.forms.includes(form)) return { server: { form }, client };
  const problem = 'The server has none of our out-of-band keys, or does not know the extension';
  throw new DtlsError('no_known_key', `${problem}. To fall back to its certificate, give ca or pin too.`);
}
