import { badCredential, type Block } from './blocks.js';
import { decode } from './der.js';
import { decryptSequence, readScheme, traditionalScheme } from './encryption.js';
import type { Decrypt, Library } from './library.js';

/** The block's key in the clear. Throws `invalid_credential`, or any error if the block is malformed. */
export function decryptKey(library: Library, block: Block, passphrase: string | undefined): Uint8Array {
  const encrypted = encryptionOf(library, block);
  if (encrypted === undefined) return block.der;
  const { decrypt, ciphertext } = encrypted;
  if (decrypt === undefined) {
    throw badCredential(
      block.option,
      'holds a key whose encryption is not supported here. Encrypt it again with: ' +
        'openssl pkcs8 -topk8 -provider default -provider legacy -in FILE -out NEW',
    );
  }
  if (passphrase === undefined) {
    throw badCredential(block.option, 'holds an encrypted key. Set option "passphrase"');
  }
  const plaintext = decryptSequence(library, decrypt, ciphertext, passphrase);
  if (plaintext) return plaintext;
  throw badCredential(
    'passphrase',
    `does not decrypt the key in "${block.option}". Check it, also for a stray line end`,
  );
}

/** RFC 5958 §3, or RFC 1421 §4.6.1.3. */
function encryptionOf(
  library: Library,
  { label, der, encryption }: Block,
): { decrypt: Decrypt | undefined; ciphertext: Uint8Array } | undefined {
  if (label !== 'ENCRYPTED PRIVATE KEY') {
    return encryption && { decrypt: traditionalScheme(library, encryption), ciphertext: der };
  }
  const { encryptionAlgorithm, encryptedData } = decode(library, der, library.pkcs8.EncryptedPrivateKeyInfo);
  return {
    decrypt: readScheme(library, encryptionAlgorithm),
    ciphertext: new Uint8Array(encryptedData.buffer),
  };
}
