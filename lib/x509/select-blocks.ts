import { DtlsError } from '../errors.js';
import { badCredential, type Block } from './blocks.js';
import { parseCertificate } from './certificate.js';
import { holdsUnsupported, SUPPORTED_KEYS, UnsupportedKey } from './key-type.js';
import type { Library } from './library.js';
import type { Certificate } from './toolkit.js';

/** What people pass by mistake, by PEM label, and what to do about it. */
const MISTAKES: readonly (readonly [RegExp, what: string, remedy?: string])[] = [
  [/^PKCS12$/, 'a PKCS#12 archive', 'Convert it with: openssl pkcs12 -noenc -in FILE'],
  [/^(PKCS7|CMS)$/, 'a PKCS#7 bundle', 'Convert it with: openssl pkcs7 -print_certs -in FILE'],
  [/^OPENSSH /, 'an OpenSSH key', 'Convert a copy with: ssh-keygen -p -m PKCS8 -f COPY'],
  [/^TRUSTED /, 'a certificate with OpenSSL trust settings', 'Remove them with: openssl x509 -in FILE'],
  [/^DSA PRIVATE KEY$/, 'a DSA key', `Use ${SUPPORTED_KEYS}`],
  [
    /REQUEST$/,
    'a certificate request',
    'Pass the private key, and the certificate that the CA issued for it',
  ],
  [/PUBLIC KEY$/, 'a public key'],
  [/PRIVATE KEY$/, 'a private key', 'Check whether the options are swapped'],
  [/CERTIFICATE$/, 'a certificate', 'Check whether the options are swapped'],
  [/PARAMETERS$/, 'only parameters'],
  [/CRL$/, 'a revocation list'],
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

/** A damaged certificate throws. For one with an unsupported key the error is returned, to be weighed. */
export function readerFor(library: Library) {
  return (block: Block, index: number): Certificate | { block: Block; error: DtlsError } => {
    try {
      return parseCertificate(library, block.der);
    } catch (error) {
      const cause = error instanceof DtlsError ? error.cause : undefined;
      if (!(cause instanceof UnsupportedKey)) {
        throw badCredential(
          block.option,
          `holds a damaged certificate (number ${index + 1}). Copy it again, whole`,
        );
      }
      return { block, error: holdsUnsupported(block.option, `a certificate with ${cause.message}`) };
    }
  };
}
