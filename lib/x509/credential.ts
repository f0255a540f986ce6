import { equalBytes } from '../base/bytes.js';
import type { PrivateKey } from '../crypto/provider.js';
import { badCredential, type Block, checkSize, intact, readFile, readFiles, refusal } from './blocks.js';
import { isSelfIssued, nameOf, namesAsIssuer, positionOf, withoutDuplicates } from './certificate.js';
import type { Library } from './library.js';
import { isPrivateKey, type KeyPair, readPrivateKey } from './private-key.js';
import { isCertificate, omit, omitCertificate, readCertificate, select } from './select-blocks.js';
import type { Certificate, Chain, CredentialInput, Omission, OnOmission } from './toolkit.js';

const MAX_PASSPHRASE = 0xffff;

/** What belongs in one file with a chain. */
const isExpected = (block: Block): boolean =>
  isCertificate(block) || isPrivateKey(block) || /(PARAMETERS|PUBLIC KEY|REQUEST)$/.test(block.label);

/** A renewed certificate has the name of the old one. */
const withSerial = (certificate: Certificate): string =>
  `${nameOf(certificate)} with serial number ${certificate.serialNumber.slice(0, 40)}`;

export function readCredential(
  library: Library,
  input: CredentialInput,
  onOmission?: OnOmission,
): { chain: Chain; privateKey: PrivateKey } {
  const { prefix = '' } = input;
  const option = `${prefix}cert`;
  checkSize(option, input.cert);
  const files = readFiles(library, option, input.cert).map(intact);
  // A file in the list may hold just the key, but none is passed over for holding something else.
  for (const { blocks } of files) {
    if (!blocks.some(isPrivateKey)) select(blocks, isCertificate, 'certificate');
  }
  const blocks = files.flatMap((file) => file.blocks);
  const { certificates, roots } = readChain(library, select(blocks, isCertificate, 'certificate'));
  const { privateKey, rawPublicKey } = readKey(library, input, blocks);

  const matches = certificates.filter(({ publicKey }) => equalBytes(publicKey.raw, rawPublicKey));
  const hasIssued = (issuer: Certificate) =>
    certificates.some(
      (other) => !matches.includes(other) && !isSelfIssued(other) && namesAsIssuer(other, issuer),
    );
  const leaf = matches.find((match) => !hasIssued(match));
  if (leaf !== undefined) {
    const otherLeaves = certificates.filter(
      (one) => one !== leaf && !positionOf(one).isAuthority && !hasIssued(one),
    );
    const omissions = [
      ...files.flatMap((file) => file.omissions),
      ...blocks.filter((block) => !isExpected(block)).map(omit),
      ...roots,
      ...otherLeaves.map((otherLeaf) => ({
        option,
        what: `holds a second end certificate, ${withSerial(otherLeaf)}`,
        advice: `Only ${withSerial(leaf)} is shown as ours. Remove one of the two`,
      })),
    ];
    for (const omission of omissions) onOmission?.(omission);
    return { chain: inOrder(leaf, certificates), privateKey };
  }

  const expected = certificates.find((certificate) => !hasIssued(certificate));
  const target = expected === undefined ? 'the certificate' : `certificate ${nameOf(expected)}`;
  const remedy =
    matches.length > 0
      ? 'It is the key of a CA in the chain'
      : 'Check that both files are from the same issuance';
  throw badCredential(
    input.key === undefined ? option : `${prefix}key`,
    `holds a key that does not match ${target}. ${remedy}`,
  );
}

/** Reads the option `key`, or without it the key among the blocks of `cert`. */
export function readKey(
  library: Library,
  { key, passphrase, prefix = '' }: Omit<CredentialInput, 'cert'>,
  besideCert: Block[],
): KeyPair {
  if (passphrase !== undefined && (typeof passphrase !== 'string' || passphrase.length > MAX_PASSPHRASE)) {
    throw badCredential(`${prefix}passphrase`, `must be a string of at most ${MAX_PASSPHRASE} characters`);
  }
  const option = `${prefix}key`;
  checkSize(option, key);
  const blocks =
    key === undefined
      ? besideCert
      : select(intact(readFile(library, option, key)).blocks, isPrivateKey, 'private key');
  const [block, ...others] = blocks.filter(isPrivateKey);
  if (block === undefined) {
    throw badCredential(option, 'is missing, and "cert" holds no private key. Pass the key too');
  }
  if (others.some(({ der }) => !equalBytes(der, block.der))) {
    throw badCredential(block.option, 'holds several private keys. Keep only the one to use');
  }
  return readPrivateKey(library, block, passphrase);
}

/** A root need not be sent (RFC 5246 §7.4.2), so its key need not be supported. Without any other link, no peer finds a path. */
function readChain(library: Library, blocks: Block[]): { certificates: Certificate[]; roots: Omission[] } {
  const certificates: Certificate[] = [];
  const omissions: Omission[] = [];
  for (const block of blocks) {
    const result = readCertificate(library, block);
    if (result === 'damaged' || result instanceof Error) omissions.push(omitCertificate(block, result));
    else certificates.push(result);
  }
  const isRoot = ({ unusable }: Omission) =>
    unusable && unusable.position.subject === unusable.position.issuer;
  const fatal = omissions.find((omission) => certificates.length === 0 || !isRoot(omission));
  if (fatal) throw refusal(fatal);
  return { certificates: withoutDuplicates(certificates), roots: omissions };
}

/** Each certificate is followed by its issuer (RFC 5246 §7.4.2). Any that are left over come last. */
function inOrder(leaf: Certificate, certificates: readonly Certificate[]): Chain {
  const rest = certificates.filter((certificate) => certificate !== leaf);
  const issuer = rest.find((candidate) => namesAsIssuer(leaf, candidate));
  return [leaf, ...(issuer === undefined ? rest : inOrder(issuer, rest))];
}
