import { equalBytes } from '../bytes.js';
import type { PrivateKey } from '../crypto/provider.js';
import { DtlsError } from '../errors.js';
import { badCredential, type Block, readBlocks } from './blocks.js';
import { isSelfIssued, nameOf, namesAsIssuer, parseCertificate, withoutDuplicates } from './certificate.js';
import { decode } from './der.js';
import { SUPPORTED_KEYS, UnsupportedKey } from './key-type.js';
import type { Library } from './library.js';
import { comparableName } from './names.js';
import { isPrivateKey, type KeyPair, readPrivateKey } from './private-key.js';
import type { Certificate, Chain, CredentialInput } from './toolkit.js';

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

/** Roots whose keys are not supported are left out, so that a system's bundle loads. */
export function readAnchors(library: Library, input: unknown): Certificate[] {
  const files = readFiles(library, 'ca', input);
  const results = files.flatMap((blocks) =>
    select(blocks, isCertificate, 'certificate').map(readerFor(library)),
  );
  const anchors = results.filter((result) => 'der' in result);
  const skipped = results.find((result) => 'error' in result);
  if (skipped !== undefined && anchors.length === 0) throw skipped.error;
  return anchors;
}

export function readCredential(
  library: Library,
  input: CredentialInput,
): { chain: Chain; privateKey: PrivateKey } {
  const files = readFiles(library, 'cert', input.cert);
  // A file in the list may hold just the key, but none is passed over for holding something else.
  for (const file of files) if (!file.some(isPrivateKey)) select(file, isCertificate, 'certificate');
  const blocks = files.flat();
  const certificates = readChain(library, select(blocks, isCertificate, 'certificate'));
  const { privateKey, rawPublicKey } = readKey(library, input, blocks);

  const matches = certificates.filter(({ publicKey }) => equalBytes(publicKey.raw, rawPublicKey));
  const hasIssued = (issuer: Certificate) =>
    certificates.some(
      (other) => !matches.includes(other) && !isSelfIssued(other) && namesAsIssuer(other, issuer),
    );
  const leaf = matches.find((match) => !hasIssued(match));
  if (leaf !== undefined) return { chain: inOrder(leaf, certificates), privateKey };

  const expected = certificates.find((certificate) => !hasIssued(certificate));
  const target = expected === undefined ? 'the certificate' : `certificate ${nameOf(expected)}`;
  const remedy =
    matches.length > 0
      ? 'It is the key of a CA in the chain'
      : 'Check that both files are from the same issuance';
  throw badCredential(
    input.key === undefined ? 'cert' : 'key',
    `holds a key that does not match ${target}. ${remedy}`,
  );
}

function readKey(library: Library, { key, passphrase }: CredentialInput, besideCert: Block[]): KeyPair {
  if (passphrase !== undefined && typeof passphrase !== 'string')
    throw badCredential('passphrase', 'must be a string');
  const [block, ...others] =
    key === undefined
      ? besideCert.filter(isPrivateKey)
      : select(readBlocks(library, 'key', key), isPrivateKey, 'private key');
  if (block === undefined)
    throw badCredential('key', 'is missing, and "cert" holds no private key. Pass the key too');
  if (others.some(({ der }) => !equalBytes(der, block.der))) {
    throw badCredential(block.option, 'holds several private keys. Keep only the one for the certificate');
  }
  return readPrivateKey(library, block, passphrase);
}

function readChain(library: Library, blocks: Block[]): Certificate[] {
  const results = blocks.map(readerFor(library));
  const certificates = results.filter((result) => 'der' in result);
  for (const result of results) {
    // A root need not be sent (RFC 5246 §7.4.2), so its key need not be supported.
    if ('error' in result && !(certificates.length > 0 && isRoot(library, result.block))) throw result.error;
  }
  return withoutDuplicates(certificates);
}

function isRoot(library: Library, { der }: Block): boolean {
  const { subject, issuer } = decode(library, der, library.pkix.Certificate).tbsCertificate;
  return comparableName(subject) === comparableName(issuer);
}

/** Each certificate is followed by its issuer (RFC 5246 §7.4.2). Any that are left over come last. */
function inOrder(leaf: Certificate, certificates: readonly Certificate[]): Chain {
  const rest = certificates.filter((certificate) => certificate !== leaf);
  const issuer = rest.find((candidate) => namesAsIssuer(leaf, candidate));
  return [leaf, ...(issuer === undefined ? rest : inOrder(issuer, rest))];
}

function readFiles(library: Library, option: string, input: unknown): Block[][] {
  if (!Array.isArray(input)) return [readBlocks(library, option, input)];
  if (input.length === 0) throw badCredential(option, 'is an empty list. Pass at least one certificate');
  return input.map((item, index) => readBlocks(library, `${option}[${index}]`, item));
}

function isCertificate({ label }: Block): boolean {
  return label === 'CERTIFICATE' || label === 'X509 CERTIFICATE';
}

/** The blocks that are wanted. If there is none, the error says what was passed instead. */
function select(blocks: Block[], isWanted: (block: Block) => boolean, wanted: string): Block[] {
  const selected = blocks.filter(isWanted);
  const [first] = blocks;
  if (selected.length > 0 || first === undefined) return selected;
  const [, what = 'something unknown', remedy = `Pass the file that holds the ${wanted}`] =
    MISTAKES.find(([pattern]) => blocks.some(({ label }) => pattern.test(label))) ?? [];
  throw badCredential(first.option, `holds ${what} in place of a usable ${wanted}. ${remedy}`);
}

/** A damaged certificate throws. For one with an unsupported key the error is returned, to be weighed. */
function readerFor(library: Library) {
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
      const problem = `holds a certificate with ${cause.message}, which is not supported. Use ${SUPPORTED_KEYS}`;
      return { block, error: badCredential(block.option, problem) };
    }
  };
}
