import { equalBytes } from '../base/bytes.js';
import type { PrivateKeyInput } from '../crypto/credential.js';
import type { PrivateKey, PublicKey } from '../crypto/provider.js';
import { badCredential, type Block, checkSize, COPY_AGAIN, intact, refusal } from './blocks.js';
import { nameOf, positionOf } from './certificate.js';
import { readKey } from './credential.js';
import { holdsUnsupported } from './key-type.js';
import type { Library } from './library.js';
import { asBareKey, decodePublicKey, publicKeyOf } from './public-key.js';
import { readFile } from './read-file.js';
import { isCertificate, omit, omitCertificate, readCertificate, select } from './select-blocks.js';
import type { Omission, OnOmission } from './toolkit.js';
import { UnsupportedKey } from './unusable.js';

export function readKeyPair(
  library: Library,
  key: PrivateKeyInput | undefined,
  passphrase: string | undefined,
  prefix?: string,
): { publicKey: PublicKey; privateKey: PrivateKey } {
  const { privateKey, rawPublicKey } = readKey(library, { key, passphrase, prefix }, []);
  return { publicKey: publicKeyOf(library, privateKey.type, rawPublicKey), privateKey };
}

/** In the order of the file, each key once. */
export function readPublicKeys(
  library: Library,
  input: unknown,
  option: string,
  onOmission?: OnOmission,
): PublicKey[] {
  checkSize(option, input);
  const { blocks, omissions } = intact(readFile(library, option, input));
  if (blocks.some(({ label }) => label.endsWith('PRIVATE KEY'))) {
    const remedy = 'Pass only its public key, from: openssl pkey -pubout -in KEY';
    throw badCredential(option, `holds a private key, which should stay with its owner. ${remedy}`);
  }
  const isWanted = (block: Block) => isCertificate(block) || isPublicKey(block);
  const wanted = select(blocks, isWanted, 'public key');
  const leaf = findLeaf(library, wanted.filter(isCertificate));
  const keys = wanted.flatMap((block) => {
    if (isPublicKey(block)) return keyOf(library, block);
    return block === leaf?.block ? leaf.key : [];
  });
  const others = blocks.filter((block) => !isWanted(block) && !block.label.endsWith('PARAMETERS')).map(omit);
  for (const omission of [...omissions, ...others, ...(leaf?.omissions ?? [])]) onOmission?.(omission);
  return keys.filter(({ spki }, index) => keys.findIndex((key) => equalBytes(key.spki, spki)) === index);
}

function isPublicKey({ label }: Block): boolean {
  return label === 'PUBLIC KEY' || label === 'RSA PUBLIC KEY';
}

/** The peer's own certificate, wherever it stands. The rest of a chain holds the keys of CAs, which are not the peer's. */
function findLeaf(
  library: Library,
  blocks: Block[],
): { block: Block; key: PublicKey; omissions: Omission[] } | undefined {
  const results = blocks.map((block) => ({ block, result: readCertificate(library, block) }));
  const read = results.flatMap(({ block, result }) =>
    result === 'damaged' ? [] : { block, result, ...positionOf(result) },
  );
  const ends = read.filter(
    ({ subject }) => !read.some((one) => one.issuer === subject && one.subject !== subject),
  );
  // A self-signed certificate often claims to be a CA, so a CA counts as the leaf if there is no other candidate.
  const plain = ends.filter(({ isAuthority }) => !isAuthority);
  const [leaf, ...otherLeaves] = plain.length > 0 ? plain : ends.length > 0 ? ends : read;

  const damaged = results.flatMap(({ block, result }) =>
    result === 'damaged' ? omitCertificate(block, result) : [],
  );
  if (damaged[0] && plain.length === 0) throw refusal(damaged[0]);
  if (leaf === undefined) return undefined;
  if (leaf.result instanceof Error) throw refusal(omitCertificate(leaf.block, leaf.result));
  const key = asBareKey(library, leaf.result.publicKey);
  const omissions = otherLeaves.flatMap(({ block, result }) => {
    if (result instanceof Error) return omitCertificate(block, result);
    if (equalBytes(result.publicKey.raw, key.raw)) return [];
    const what = `holds a second end certificate, ${nameOf(result)} (block ${block.number})`;
    return { option: block.option, what, advice: 'To trust its key too, pass it as an entry of its own' };
  });
  return { block: leaf.block, key, omissions: [...damaged, ...omissions] };
}

function keyOf(library: Library, { option, label, der, number }: Block): PublicKey {
  try {
    return label === 'RSA PUBLIC KEY' ? publicKeyOf(library, 'rsa', der) : decodePublicKey(library, der);
  } catch (error) {
    if (error instanceof UnsupportedKey) throw holdsUnsupported(option, error.message);
    throw badCredential(option, `holds a damaged public key (number ${number}). ${COPY_AGAIN}`);
  }
}
