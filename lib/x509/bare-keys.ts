import { equalBytes } from '../bytes.js';
import type { PrivateKey, PublicKey } from '../crypto/provider.js';
import type { KeyInput } from '../identity/credential.js';
import { badCredential, type Block, readBlocks } from './blocks.js';
import { readKey } from './credential.js';
import { holdsUnsupported, UnsupportedKey } from './key-type.js';
import type { Library } from './library.js';
import { decodePublicKey, publicKeyOf } from './public-key.js';
import { isCertificate, readerFor, select } from './select-blocks.js';

export function readKeyPair(
  library: Library,
  key: KeyInput,
  passphrase: string | undefined,
): { publicKey: PublicKey; privateKey: PrivateKey } {
  const { privateKey, rawPublicKey } = readKey(library, { key, passphrase }, []);
  return { publicKey: publicKeyOf(library, privateKey.type, rawPublicKey), privateKey };
}

/** In the order of the file, each key once. */
export function readPublicKeys(library: Library, input: unknown, option: string): PublicKey[] {
  const blocks = readBlocks(library, option, input);
  if (blocks.some(({ label }) => label.endsWith('PRIVATE KEY'))) {
    const remedy = 'Pass only its public key, from: openssl pkey -pubout -in KEY';
    throw badCredential(option, `holds a private key, which should stay with its owner. ${remedy}`);
  }
  // The rest of a chain holds the keys of CAs, which are not the peer's.
  const leaf = blocks.find(isCertificate);
  const keys = select(blocks, (block) => block === leaf || isPublicKey(block), 'public key').map(
    (block, index) => (block === leaf ? keyOfCertificate(library, block) : keyOf(library, block, index)),
  );
  return keys.filter(({ spki }, index) => keys.findIndex((key) => equalBytes(key.spki, spki)) === index);
}

function isPublicKey({ label }: Block): boolean {
  return label === 'PUBLIC KEY' || label === 'RSA PUBLIC KEY';
}

function keyOfCertificate(library: Library, block: Block): PublicKey {
  const result = readerFor(library)(block, 0);
  if ('error' in result) throw result.error;
  return result.publicKey;
}

function keyOf(library: Library, { option, label, der }: Block, index: number): PublicKey {
  try {
    return label === 'RSA PUBLIC KEY' ? publicKeyOf(library, 'rsa', der) : decodePublicKey(library, der);
  } catch (error) {
    if (error instanceof UnsupportedKey) throw holdsUnsupported(option, error.message);
    throw badCredential(option, `holds a damaged public key (number ${index + 1}). Copy it again, whole`);
  }
}
