import { equalBytes } from '../base/bytes.js';
import type { SignHook } from '../crypto/credential.js';
import type { PrivateKey } from '../crypto/provider.js';
import { badCredential, type Block, checkSize, intact, refusal } from './blocks.js';
import { isSelfIssued, nameOf, namesAsIssuer, positionOf, withoutDuplicates } from './certificate.js';
import { handleSigner, isHandleFor } from './key-handle.js';
import { keyBlocks, staysInWebCrypto } from './key-input.js';
import type { Library, Unlock } from './library.js';
import { isPrivateKey, type KeyPair, readPrivateKey } from './private-key.js';
import { readFiles } from './read-file.js';
import { isCertificate, omit, omitCertificate, readCertificate, select } from './select-blocks.js';
import type { Certificate, Chain, CredentialInput, Omission, OnOmission } from './toolkit.js';

const MAX_PASSPHRASE = 0xffff;

/** What belongs in one file with a chain. */
const isExpected = (block: Block): boolean =>
  isCertificate(block) || isPrivateKey(block) || /(PARAMETERS|PUBLIC KEY|REQUEST)$/.test(block.label);

/** The serial number tells a renewed certificate from the old certificate, which has the same name. */
const withSerial = (certificate: Certificate): string =>
  `${nameOf(certificate)} with serial number ${certificate.serialNumber.slice(0, 40)}`;

export function readCredential(
  library: Library,
  input: CredentialInput,
  onOmission?: OnOmission,
): { chain: Chain; privateKey: PrivateKey | SignHook } {
  const { prefix = '', cert, pfx, key, sign } = input;
  const option = `${prefix}${pfx === undefined ? 'cert' : 'pfx'}`;
  checkSize(option, pfx ?? cert);
  const files = readFiles(library, option, pfx ?? cert, unlockOf(input)).map(intact);
  // A file in the list may hold just the key, but none is passed over for holding something else.
  for (const { blocks } of files) {
    if (!blocks.some(isPrivateKey)) select(blocks, isCertificate, 'certificate');
  }
  const blocks = files.flatMap((file) => file.blocks);
  if (pfx !== undefined) select(blocks, isPrivateKey, 'private key');
  const { certificates, roots } = readChain(library, select(blocks, isCertificate, 'certificate'));

  const { leaf, privateKey } =
    sign || staysInWebCrypto(library, key)
      ? withHiddenKey(option, input, certificates)
      : withKey(key === undefined ? option : `${prefix}key`, readKey(library, input, blocks), certificates);
  const otherLeaves = certificates.filter(
    (one) => one !== leaf && !positionOf(one).isAuthority && !hasIssued(one, certificates),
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

function hasIssued(issuer: Certificate, certificates: readonly Certificate[]): boolean {
  return certificates.some((other) => !isSelfIssued(other) && namesAsIssuer(other, issuer));
}

/** The certificate of this key. */
function withKey(
  option: string,
  { privateKey, rawPublicKey }: KeyPair,
  certificates: readonly Certificate[],
) {
  const matches = certificates.filter(({ publicKey }) => equalBytes(publicKey.raw, rawPublicKey));
  const others = certificates.filter((one) => !matches.includes(one));
  const leaf = matches.find((match) => !hasIssued(match, others));
  if (leaf !== undefined) return { leaf, privateKey };

  const expected = certificates.find((certificate) => !hasIssued(certificate, others));
  const target = expected === undefined ? 'the certificate' : `certificate ${nameOf(expected)}`;
  const remedy =
    matches.length > 0
      ? 'It is the key of a CA in the chain'
      : 'Check that both files are from the same issuance';
  throw badCredential(option, `holds a key that does not match ${target}. ${remedy}`);
}

/** A key that cannot be read is taken to be that of the end certificate, until its first signature shows otherwise. */
function withHiddenKey(
  option: string,
  { key, sign, prefix = '' }: CredentialInput,
  certificates: readonly Certificate[],
) {
  const ends = certificates.filter((certificate) => !hasIssued(certificate, certificates));
  const leaf = ends.find((end) => !positionOf(end).isAuthority) ?? ends[0];
  if (leaf === undefined) throw badCredential(option, 'holds no end certificate');
  if (sign) return { leaf, privateKey: sign };

  const { type } = leaf.publicKey;
  if (!isHandleFor(key as CryptoKey, type)) {
    const remedy = type === 'rsa' ? 'It must be for RSA-PSS with SHA-256' : `It must be a ${type} key`;
    throw badCredential(
      `${prefix}key`,
      `is a CryptoKey that cannot sign for certificate ${nameOf(leaf)}. ${remedy}, with the usage "sign"`,
    );
  }
  const signer = handleSigner(key as CryptoKey, type);
  return { leaf, privateKey: ((data, algorithm) => signer(algorithm, data)) satisfies SignHook };
}

function unlockOf({ passphrase, prefix = '' }: CredentialInput): Unlock {
  if (passphrase === undefined || (typeof passphrase === 'string' && passphrase.length <= MAX_PASSPHRASE)) {
    return { passphrase };
  }
  throw badCredential(`${prefix}passphrase`, `must be a string of at most ${MAX_PASSPHRASE} characters`);
}

/** Reads the option `key`, or without it the key among the blocks of `cert`. */
export function readKey(library: Library, input: CredentialInput, besideCert: Block[]): KeyPair {
  const { key, prefix = '' } = input;
  const unlock = unlockOf(input);
  const option = `${prefix}key`;
  const blocks =
    key === undefined
      ? besideCert
      : select(keyBlocks(library, option, key, unlock), isPrivateKey, 'private key');
  const [block, ...others] = blocks.filter(isPrivateKey);
  if (block === undefined) {
    throw badCredential(option, 'is missing, and "cert" holds no private key. Pass the key too');
  }
  if (others.some(({ der }) => !equalBytes(der, block.der))) {
    throw badCredential(block.option, 'holds several private keys. Keep only the one to use');
  }
  return readPrivateKey(library, block, unlock.passphrase);
}

/**
 * A root need not be sent (RFC 5246 §7.4.2), so its key need not be supported. Every other certificate must be usable,
 * or no peer would find a path.
 */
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
