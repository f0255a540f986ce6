import { DtlsError } from '../base/errors.js';
import type { PublicKey } from '../crypto/provider.js';
import type { Certificate, CertificateToolkit, Chain } from '../x509/toolkit.js';
import { UnusableCertificate } from '../x509/unusable.js';
import { countElements } from './der-elements.js';

/** How a side's public key reaches the other. */
export type KeyForm = 'x509' | 'raw-key' | 'out-of-band' | 'origin-bound';

/** A peer's key in its form, read but not yet judged. */
export type Presented =
  | {
      readonly form: 'x509';
      readonly key: PublicKey;
      readonly chain: Chain;
      readonly unusable: readonly UnusableCertificate[];
    }
  | { readonly form: 'origin-bound'; readonly key: PublicKey; readonly certificate: Certificate }
  | { readonly form: 'raw-key' | 'out-of-band'; readonly key: PublicKey };

/** The limit for a whole chain. A certificate has some 80 elements, and one more for each alternative name. */
const MAX_ELEMENTS = 2000;

/** Extra certificates of a kind that we cannot use are left out: a path may well exist without them. */
function parseExtra(toolkit: CertificateToolkit, der: Uint8Array): Certificate | UnusableCertificate {
  try {
    return toolkit.parse(der);
  } catch (error) {
    if (error instanceof DtlsError && error.cause instanceof UnusableCertificate) return error.cause;
    throw error;
  }
}

/** `items` are certificates, or one SubjectPublicKeyInfo. With none, nothing was presented. */
export function parsePresented(
  toolkit: CertificateToolkit,
  form: KeyForm,
  items: readonly Uint8Array[],
): Presented | undefined {
  const [first, ...others] = items;
  if (first === undefined) return undefined;
  if (items.reduce((sum, der) => sum + countElements(der), 0) > MAX_ELEMENTS) {
    throw new DtlsError('limit_exceeded', `The peer's chain has more than ${MAX_ELEMENTS} ASN.1 elements.`);
  }
  if (form === 'raw-key' || form === 'out-of-band') return { form, key: toolkit.parsePublicKey(first) };
  const leaf = toolkit.parse(first);
  if (form === 'origin-bound') return { form, key: leaf.publicKey, certificate: leaf };
  const extras = others.map((der) => parseExtra(toolkit, der));
  return {
    form,
    key: leaf.publicKey,
    chain: [leaf, ...extras.filter((extra) => 'der' in extra)],
    unusable: extras.filter((extra) => extra instanceof UnusableCertificate),
  };
}

export function chainTooLong(maxChain: number): DtlsError {
  return new DtlsError('limit_exceeded', `The peer's chain is longer than limits.chainLength, ${maxChain}.`);
}
