import { cbc } from '@noble/ciphers/aes.js';
import { md5, sha1 } from '@noble/hashes/legacy.js';
import { pbkdf2 } from '@noble/hashes/pbkdf2.js';
import { scrypt } from '@noble/hashes/scrypt.js';
import { sha224, sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import type { CHash } from '@noble/hashes/utils.js';
import type { AlgorithmIdentifier } from '@peculiar/asn1-x509';
import type { AsnType } from 'asn1js';
import { concatBytes, utf8ToBytes } from '../base/bytes.js';
import type { DtlsError } from '../base/errors.js';
import { badCredential, type Block } from './blocks.js';
import { attempt, childrenOf, decode, parseTree } from './der.js';
import type { Library } from './library.js';

/** AES-CBC under a key that comes from a passphrase. */
interface Encrypted {
  readonly ciphertext: Uint8Array;
  readonly iv: Uint8Array;
  readonly deriveKey: (passphrase: Uint8Array) => Uint8Array;
}

/** RFC 8018 appendices A and B, RFC 7914 §7. */
const ID_PBES2 = '1.2.840.113549.1.5.13';
const ID_PBKDF2 = '1.2.840.113549.1.5.12';
const ID_SCRYPT = '1.3.6.1.4.1.11591.4.11';
const PRFS: Readonly<Record<string, CHash>> = {
  '1.2.840.113549.2.7': sha1,
  '1.2.840.113549.2.8': sha224,
  '1.2.840.113549.2.9': sha256,
  '1.2.840.113549.2.10': sha384,
  '1.2.840.113549.2.11': sha512,
};
const KEY_SIZES: Readonly<Record<string, number>> = {
  '2.16.840.1.101.3.4.1.2': 16,
  '2.16.840.1.101.3.4.1.22': 24,
  '2.16.840.1.101.3.4.1.42': 32,
};

/** Keys are read synchronously, so a damaged cost must not stop the process for hours. */
const MAX_COST = 2 ** 24;

/** The block's key in the clear. Throws `invalid_credential`, or any error if the block is malformed. */
export function decryptKey(library: Library, block: Block, passphrase: string | undefined): Uint8Array {
  const encrypted =
    block.label === 'ENCRYPTED PRIVATE KEY' ? readPbes2(library, block) : readTraditional(block);
  if (encrypted === undefined) return block.der;
  if (passphrase === undefined) {
    throw badCredential(block.option, 'holds an encrypted key. Set option "passphrase"');
  }

  const { ciphertext, iv, deriveKey } = encrypted;
  const key = deriveKey(utf8ToBytes(passphrase));
  // One wrong passphrase in 256 gives valid padding, so the plaintext has to parse as well.
  const plaintext = attempt(() => cbc(key, iv).decrypt(ciphertext));
  if (plaintext && attempt(() => parseTree(library, plaintext)) instanceof library.asn1.Sequence) {
    return plaintext;
  }
  throw badCredential(
    'passphrase',
    `does not decrypt the key in "${block.option}". Check it, also for a stray line end`,
  );
}

/** RFC 5958 §3, RFC 8018 §6.2. */
function readPbes2(library: Library, block: Block): Encrypted {
  const { encryptionAlgorithm, encryptedData } = decode(
    library,
    block.der,
    library.pkcs8.EncryptedPrivateKeyInfo,
  );
  if (encryptionAlgorithm.algorithm !== ID_PBES2) throw unsupportedScheme(block);
  const [kdf, cipher] = parametersOf(library, encryptionAlgorithm).map((node) => algorithmOf(library, node));
  const keySize = KEY_SIZES[cipher?.algorithm ?? ''];
  const deriveKey = kdf && keySize !== undefined ? readKdf(library, kdf, keySize) : undefined;
  if (deriveKey === undefined) throw unsupportedScheme(block);
  const iv = decode(library, cipher?.parameters, library.schema.OctetString);
  return { ciphertext: new Uint8Array(encryptedData.buffer), iv: new Uint8Array(iv.buffer), deriveKey };
}

function readKdf(
  library: Library,
  kdf: AlgorithmIdentifier,
  dkLen: number,
): Encrypted['deriveKey'] | undefined {
  const { Integer, OctetString, Sequence } = library.asn1;
  const [saltField, ...fields] = parametersOf(library, kdf);
  if (!(saltField instanceof OctetString)) return undefined;
  const salt = saltField.valueBlock.valueHexView;
  const [cost = 0, r = 0, p = 0] = fields.flatMap((field) =>
    field instanceof Integer ? Number(field.toBigInt()) : [],
  );

  if (kdf.algorithm === ID_SCRYPT && cost * r * p <= MAX_COST) {
    return (passphrase) => scrypt(passphrase, salt, { N: cost, r, p, dkLen });
  }
  if (kdf.algorithm !== ID_PBKDF2 || cost > MAX_COST) return undefined;
  const prf = fields.find((field) => field instanceof Sequence);
  const hash = prf === undefined ? sha1 : PRFS[algorithmOf(library, prf).algorithm];
  return hash && ((passphrase) => pbkdf2(hash, passphrase, salt, { c: cost, dkLen }));
}

/** OpenSSL's own format: the key is EVP_BytesToKey with MD5, one round, and half the IV as salt. */
function readTraditional(block: Block): Encrypted | undefined {
  if (block.encryption === undefined) return undefined;
  const { cipher, iv } = block.encryption;
  const bits = /^AES-(128|192|256)-CBC$/i.exec(cipher)?.[1];
  if (bits === undefined) throw unsupportedScheme(block);
  const deriveKey = (passphrase: Uint8Array) => {
    const salted = concatBytes(passphrase, iv.subarray(0, 8));
    const first = md5(salted);
    return concatBytes(first, md5(concatBytes(first, salted))).subarray(0, Number(bits) / 8);
  };
  return { ciphertext: block.der, iv, deriveKey };
}

function parametersOf(library: Library, { parameters }: AlgorithmIdentifier): AsnType[] {
  return parameters ? childrenOf(library, parseTree(library, parameters)) : [];
}

function algorithmOf(library: Library, node: AsnType): AlgorithmIdentifier {
  return decode(library, node.valueBeforeDecodeView, library.pkix.AlgorithmIdentifier);
}

function unsupportedScheme({ option }: Block): DtlsError {
  return badCredential(
    option,
    'holds a key encrypted with 3DES or another unsupported scheme or cost. ' +
      'Encrypt it again with: openssl pkcs8 -topk8 -v2 aes-256-cbc -in KEY',
  );
}
