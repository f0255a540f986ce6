import type * as pkix from '@peculiar/asn1-x509';
import { bytesToHex, copyBytes, equalBytes } from '../base/bytes.js';
import { DtlsError, quote } from '../base/errors.js';
import type { PublicKey } from '../crypto/provider.js';
import { fallbackNamesOf, peerNameOf } from './common-name.js';
import { serialKey } from './crl.js';
import { BIT_STRING, childrenOf, hasDerHeader, parseTree, SEQUENCE, timeOf } from './der.js';
import { type Extensions, readExtensions } from './extensions.js';
import { parseIpAddress } from './host.js';
import { SUPPORTED_KEYS } from './key-type.js';
import type { Library } from './library.js';
import { attributesOf, COMMON_NAME, comparableName, EMAIL_ADDRESS } from './names.js';
import { readPublicKey } from './public-key.js';
import { type CertificateSignature, readSignatureAlgorithm } from './signature-algorithm.js';
import type { Certificate } from './toolkit.js';
import { type Position, UnsupportedKey, UnusableCertificate } from './unusable.js';

/** What validation needs beyond the public fields. Its bytes are views of the certificate's `der`. */
export interface Details {
  /** The version, counted from 1 and not from 0 as on the wire. */
  readonly version: number;
  /** The signed part, as it was received. */
  readonly tbs: Uint8Array;
  readonly signature: Uint8Array;
  readonly algorithm: CertificateSignature;
  /** Whether the algorithm beside the signature equals the algorithm in the signed part (RFC 5280 §4.1.1.2). */
  readonly algorithmsAgree: boolean;
  /** In the form of `comparableName`. */
  readonly subject: string;
  readonly issuer: string;
  readonly subjectEmails: readonly (string | undefined)[];
  /** The common names that count as host names, in canonical form. */
  readonly fallbackNames: readonly string[];
  readonly extensions: Extensions;
  /** As `serialKey` gives it. */
  readonly serial: string;
  /** The three encodings that decide which CRLs cover the certificate. */
  readonly issuerName: Uint8Array;
  readonly issuerAltNames: Uint8Array | undefined;
  readonly distributionPoints: Uint8Array | undefined;
}

const details = new WeakMap<Certificate, Details>();

export function detailsOf(certificate: Certificate): Details {
  const found = details.get(certificate);
  if (found === undefined) {
    throw new DtlsError('internal_error', 'The toolkit did not read this certificate.');
  }
  return found;
}

/** As in `"CN=device-7"`, safe for a message. */
export function nameOf({ subject, dnsNames, serialNumber }: Certificate): string {
  return quote(subject || (dnsNames[0] ?? `serial number ${serialNumber}`));
}

export function isSelfIssued(certificate: Certificate): boolean {
  return namesAsIssuer(certificate, certificate);
}

export function namesAsIssuer(certificate: Certificate, issuer: Certificate): boolean {
  return detailsOf(certificate).issuer === detailsOf(issuer).subject;
}

/** A path that meets one name and key twice has a loop (RFC 4158 §5.2). */
export function isSameEntity(a: Certificate, b: Certificate): boolean {
  return detailsOf(a).subject === detailsOf(b).subject && equalBytes(a.publicKey.spki, b.publicKey.spki);
}

export function positionOf(certificate: Certificate | UnusableCertificate): Position {
  if (certificate instanceof UnusableCertificate) return certificate.position;
  const { subject, issuer, extensions } = detailsOf(certificate);
  return { subject, issuer, isAuthority: extensions.basicConstraints?.ca ?? false };
}

export function withoutDuplicates(certificates: readonly Certificate[]): Certificate[] {
  return certificates.filter(
    ({ der }, index) => certificates.findIndex((c) => equalBytes(c.der, der)) === index,
  );
}

/** Throws `certificate_malformed`, or `certificate_unsupported` with an `UnusableCertificate` as its cause. */
export function parseCertificate(library: Library, der: Uint8Array): Certificate {
  try {
    // A copy, so that a session does not hold on to the message that its peer's certificate came in.
    return read(library, copyBytes(der));
  } catch (cause) {
    if (cause instanceof UnsupportedKey) {
      const message = `A certificate has ${cause.message}. Reissue it with ${SUPPORTED_KEYS}.`;
      throw new DtlsError('certificate_unsupported', message, { cause });
    }
    const message = 'A certificate is not well-formed X.509. Check what the peer is set up to send.';
    throw new DtlsError('certificate_malformed', message, { cause });
  }
}

function read(library: Library, der: Uint8Array): Certificate {
  const { fields, signatureAlgorithm, tbs, issuerName, spki, signature, algorithmsAgree } = split(
    library,
    der,
  );
  const extensions = readExtensions(library, fields.extensions ?? []);
  const altNames = (form: string) =>
    (extensions.altNames ?? []).flatMap((name) => (name.form === form ? (name.value ?? []) : []));
  const commonNames = attributesOf(fields.subject, COMMON_NAME);
  const dnsNames = Object.freeze(altNames('dns'));
  const fallbackNames = fallbackNamesOf(commonNames, extensions);
  const subject = new library.x509.Name(fields.subject).toString();
  const names = { subject: comparableName(fields.subject), issuer: comparableName(fields.issuer) };

  let publicKey: PublicKey;
  try {
    publicKey = readPublicKey(library, fields.subjectPublicKeyInfo, spki);
  } catch (error) {
    if (!(error instanceof UnsupportedKey)) throw error;
    const isAuthority = extensions.basicConstraints?.ca ?? false;
    throw new UnusableCertificate(error.message, quote(subject), { ...names, isAuthority });
  }

  const certificate: Certificate = Object.freeze({
    der,
    subject,
    commonName: commonNames.at(-1),
    peerName: peerNameOf(commonNames, dnsNames, fallbackNames),
    issuer: new library.x509.Name(fields.issuer).toString(),
    serialNumber: bytesToHex(new Uint8Array(fields.serialNumber)).replace(/^00(?=.)/, ''),
    notBefore: timeOf(fields.validity.notBefore),
    notAfter: timeOf(fields.validity.notAfter),
    dnsNames,
    ipAddresses: Object.freeze(altNames('ip').filter((address) => parseIpAddress(address) !== undefined)),
    publicKey,
  });
  details.set(certificate, {
    version: fields.version + 1,
    tbs,
    signature,
    algorithm: readSignatureAlgorithm(library, signatureAlgorithm),
    algorithmsAgree,
    ...names,
    subjectEmails: attributesOf(fields.subject, EMAIL_ADDRESS),
    fallbackNames,
    extensions,
    serial: serialKey(new Uint8Array(fields.serialNumber)),
    issuerName,
    issuerAltNames: valueOf(fields, library.pkix.id_ce_issuerAltName),
    distributionPoints: valueOf(fields, library.pkix.id_ce_cRLDistributionPoints),
  });
  return certificate;
}

/** Reads the structure of RFC 5280 §4.1, and finds the parts whose original bytes matter. */
function split(library: Library, der: Uint8Array) {
  const tree = parseTree(library, der);
  const parsed = library.schema.AsnParser.fromASN<pkix.Certificate>(tree, library.pkix.Certificate);
  const { tbsCertificate: fields, signatureAlgorithm, signatureValue } = parsed;

  const [tbs, outerAlgorithm, signature, ...surplus] = childrenOf(library, tree);
  const tbsNodes = childrenOf(library, tbs);
  const hasVersion = tbsNodes[0]?.idBlock.tagClass !== 1;
  const [, innerAlgorithm, issuer, , , spki, ...optional] = tbsNodes.slice(Number(hasVersion));
  if (!tbs || !outerAlgorithm || !signature || !innerAlgorithm || !issuer || !spki || surplus.length > 0) {
    throw new Error('Wrong number of fields');
  }
  // The schema skips an optional field that it cannot read, and with it every restriction in there.
  const understood = [fields.issuerUniqueID, fields.subjectUniqueID, fields.extensions].filter(Boolean);
  if (understood.length !== optional.length) throw new Error('Unreadable optional field');
  // No signature covers the envelope, so nothing else keeps one certificate from having many encodings.
  const signatureBytes = signature.valueBeforeDecodeView;
  const signatureStart = signatureBytes.length - signatureValue.byteLength;
  const wholeBytes = signatureBytes[signatureStart - 1] === 0;
  if (!hasDerHeader(tree, SEQUENCE) || !hasDerHeader(signature, BIT_STRING) || !wholeBytes) {
    throw new Error('Not DER');
  }

  return {
    fields,
    signatureAlgorithm,
    tbs: tbs.valueBeforeDecodeView,
    issuerName: issuer.valueBeforeDecodeView,
    spki: spki.valueBeforeDecodeView,
    signature: signatureBytes.subarray(signatureStart),
    algorithmsAgree: equalBytes(innerAlgorithm.valueBeforeDecodeView, outerAlgorithm.valueBeforeDecodeView),
  };
}

function valueOf({ extensions }: pkix.TBSCertificate, id: string): Uint8Array | undefined {
  const extension = extensions?.find(({ extnID }) => extnID === id);
  return extension && new Uint8Array(extension.extnValue.buffer);
}
