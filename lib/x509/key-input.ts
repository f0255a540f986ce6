import { isBytes } from '../base/bytes.js';
import { badCredential, type Block, checkSize, intact } from './blocks.js';
import { jwkBlock } from './jwk.js';
import type { Library, Unlock } from './library.js';
import { readFile } from './read-file.js';

const kindOf = (value: unknown): unknown =>
  (Object(value) as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];

/** Whether it is a key that has to sign inside WebCrypto, since it cannot be read at once or may not be read at all. */
export function staysInWebCrypto({ node }: Library, key: unknown): key is CryptoKey {
  return kindOf(key) === 'CryptoKey' && !(node && (key as CryptoKey).extractable);
}

/** The blocks of the option `key`, which may be an object. */
export function keyBlocks(library: Library, option: string, key: unknown, unlock: Unlock): Block[] {
  if (typeof key === 'string' || isBytes(key)) {
    checkSize(option, key);
    return intact(readFile(library, option, key, unlock)).blocks;
  }
  if (staysInWebCrypto(library, key)) {
    throw badCredential(
      option,
      'is a CryptoKey that cannot be read here, so it needs "cert" for its public key',
    );
  }
  const isKeyObject = kindOf(key) === 'KeyObject' || kindOf(key) === 'CryptoKey';
  if (isKeyObject && (key as CryptoKey).type !== 'private') throw badCredential(option, 'is no private key');
  const block =
    'kty' in Object(key) ? jwkBlock(library, option, key) : isKeyObject && library.node?.exportKey(key);
  if (block) return [{ ...block, option, number: 1 }];
  throw badCredential(
    option,
    'must be PEM or DER, as a string or a Uint8Array, or else a JWK, a KeyObject or a CryptoKey',
  );
}
