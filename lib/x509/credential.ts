import { equalBytes } from '../bytes.js';
import type { PrivateKey } from '../crypto/provider.js';
import { badCredential, type Block, readBlocks } from './blocks.js';
import { isSelfIssued, nameOf, namesAsIssuer, withoutDuplicates } from './certificate.js';
import { decode } from './der.js';
import type { Library } from './library.js';
import { comparableName } from './names.js';
import { isPrivateKey, type KeyPair, readPrivateKey } from './private-key.js';
import { isCertificate, readerFor, select } from './select-blocks.js';
import type { Certificate, Chain, CredentialInput } from './toolkit.js';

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

/** Reads the option `key`, or without it the key among the blocks of `cert`. */
export function readKey(
  library: Library,
  { key, passphrase }: Omit<CredentialInput, 'cert'>,
  besideCert: Block[],
): KeyPair {
  if (passphrase !== undefined && typeof passphrase !== 'string') {
    throw badCredential('passphrase', 'must be a string');
  }
  const blocks =
    key === undefined ? besideCert : select(readBlocks(library, 'key', key), isPrivateKey, 'private key');
  const [block, ...others] = blocks.filter(isPrivateKey);
  if (block === undefined) {
    throw badCredential('key', 'is missing, and "cert" holds no private key. Pass the key too');
  }
  if (others.some(({ der }) => !equalBytes(der, block.der))) {
    throw badCredential(block.option, 'holds several private keys. Keep only the one to use');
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
