import { DtlsError } from '../base/errors.js';
import { badCredential, type Block, COPY_AGAIN } from './blocks.js';
import { parseCertificate } from './certificate.js';
import { SUPPORTED_KEYS } from './key-type.js';
import type { Library } from './library.js';
import type { Certificate, Omission } from './toolkit.js';
import { UnusableCertificate } from './unusable.js';

/** What people pass by mistake, by PEM label, and what to do about it. */
const MISTAKES: readonly (readonly [RegExp, what: string, remedy?: string])[] = [
  [
    /^PKCS12$/,
    'a PKCS#12 archive',
    'Only Node opens it, and only as our own key. Convert it with: openssl pkcs12 -legacy -noenc -in FILE -out NEW',
  ],
  [/^OPENSSH /, 'an OpenSSH key', 'Convert a copy with: ssh-keygen -p -m PKCS8 -f COPY'],
  [/^DSA PRIVATE KEY$/, 'a DSA key', `Use ${SUPPORTED_KEYS}`],
  [
    /REQUEST$/,
    'a certificate request',
    'Pass the private key, and the certificate that the CA issued for it',
  ],
  [/PUBLIC KEY$/, 'a public key'],
  [/PRIVATE KEY$/, 'a private key', 'Check whether the options are swapped'],
  [/CERTIFICATE$/, 'a certificate', 'Check whether the options are swapped'],
  [/PARAMETERS$/, 'parameters'],
  [
    /CRL$/,
    'a revocation list',
    'Revocation is not checked by it there, so a revoked certificate still passes. Pass it as option "crl"',
  ],
];

export function isCertificate({ label }: Block): boolean {
  return label === 'CERTIFICATE' || label === 'X509 CERTIFICATE';
}

/** The blocks that are wanted. If there is none, the error says what was passed instead. */
export function select(blocks: Block[], isWanted: (block: Block) => boolean, wanted: string): Block[] {
  const selected = blocks.filter(isWanted);
  const [first] = blocks;
  if (selected.length > 0 || first === undefined) return selected;
  const [, what = 'something unknown', remedy = `Pass the file that holds the ${wanted}`] =
    MISTAKES.find(([pattern]) => blocks.some(({ label }) => pattern.test(label))) ?? [];
  throw badCredential(first.option, `holds ${what} in place of a usable ${wanted}. ${remedy}`);
}

/** For a block that is of no use in its option. */
export function omit({ option, label, number }: Block): Omission {
  const [, what = 'something unknown', advice] = MISTAKES.find(([pattern]) => pattern.test(label)) ?? [];
  // Beside the wanted blocks, a key or a request is no sign of swapped options or of a wrong file.
  const isBeside = advice === undefined || /(PRIVATE KEY|REQUEST)$/.test(label);
  return { option, what: `holds ${what} (block ${number})`, advice: isBeside ? 'Remove it' : advice };
}

export function readCertificate(
  library: Library,
  { der }: Block,
): Certificate | UnusableCertificate | 'damaged' {
  try {
    return parseCertificate(library, der);
  } catch (error) {
    return error instanceof DtlsError && error.cause instanceof UnusableCertificate ? error.cause : 'damaged';
  }
}

export function omitCertificate({ option, number }: Block, why: UnusableCertificate | 'damaged'): Omission {
  if (why === 'damaged') {
    return {
      option,
      what: `holds a damaged certificate (block ${number})`,
      advice: COPY_AGAIN,
      isDamage: true,
    };
  }
  return {
    option,
    what: `holds a certificate with ${why.message} (${why.title}, block ${number})`,
    advice: `That key is not supported. Use ${SUPPORTED_KEYS}`,
    unusable: why,
  };
}
