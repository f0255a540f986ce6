import { cbc } from '@noble/ciphers/aes.js';
import { md5, sha1 } from '@noble/hashes/legacy.js';
import { pbkdf2 } from '@noble/hashes/pbkdf2.js';
import { scrypt } from '@noble/hashes/scrypt.js';
import type { CHash } from '@noble/hashes/utils.js';
import type { AlgorithmIdentifier } from '@peculiar/asn1-x509';
import type { AsnType } from 'asn1js';
import { HASHES } from '../crypto/portable/hashes.js';
import { attempt } from '../base/attempt.js';
import { concatBytes, utf8ToBytes } from '../base/bytes.js';
import { childrenOf, decode, FILE_LIMITS, parseTree } from './der.js';
import type { Decrypt, Library } from './library.js';
import type { PemBlock } from './pem.js';

type DeriveKey = (passphrase: Uint8Array) => Uint8Array;

/** RFC 8018 appendices A and B, RFC 7914 §7. */
const ID_PBES2 = '1.2.840.113549.1.5.13';
const ID_PBKDF2 = '1.2.840.113549.1.5.12';
const ID_SCRYPT = '1.3.6.1.4.1.11591.4.11';
const ID_HMAC_SHA224 = '1.2.840.113549.2.8';
const PRFS: Readonly<Record<string, CHash>> = {
  '1.2.840.113549.2.7': sha1,
  '1.2.840.113549.2.9': HASHES.sha256,
  '1.2.840.113549.2.10': HASHES.sha384,
  '1.2.840.113549.2.11': HASHES.sha512,
};

/** Each in CBC mode, with its identifier in PBES2 and its name in a DEK-Info line. */
const CIPHERS = [
  { id: '2.16.840.1.101.3.4.1.2', name: 'AES-128-CBC', keySize: 16 },
  { id: '2.16.840.1.101.3.4.1.22', name: 'AES-192-CBC', keySize: 24 },
  { id: '2.16.840.1.101.3.4.1.42', name: 'AES-256-CBC', keySize: 32 },
  { id: '1.2.840.113549.3.7', name: 'DES-EDE3-CBC', keySize: 24 },
] as const;

/** Keys are read synchronously, so a damaged cost must not stop the process for hours. */
export const MAX_COST = 2 ** 24;

/** The SEQUENCE that was encrypted, or `undefined` if the passphrase is wrong. */
export function decryptSequence(
  library: Library,
  decrypt: Decrypt,
  ciphertext: Uint8Array,
  passphrase: string | undefined,
): Uint8Array | undefined {
  // One wrong passphrase in 256 gives valid padding, so the plaintext has to parse as well.
  return attempt(() => {
    const plaintext = decrypt(ciphertext, passphrase);
    return parseTree(library, plaintext, FILE_LIMITS) instanceof library.asn1.Sequence
      ? plaintext
      : undefined;
  });
}

/** RFC 8018 §6.2. `undefined` for a scheme or a cost that is not supported. */
export function readScheme(library: Library, scheme: AlgorithmIdentifier): Decrypt | undefined {
  if (scheme.algorithm !== ID_PBES2) return library.node?.pkcs12Scheme(library, scheme);
  const [kdf, encryption] = parametersOf(library, scheme).map((node) => algorithmOf(library, node));
  const cipher = CIPHERS.find(({ id }) => id === encryption?.algorithm);
  const deriveKey = kdf && cipher && readKdf(library, kdf, cipher.keySize);
  if (!deriveKey) return undefined;
  const iv = decode(library, encryption?.parameters, library.schema.OctetString);
  return inCbcMode(library, cipher, new Uint8Array(iv.buffer), deriveKey);
}

/** OpenSSL's own format: the key is EVP_BytesToKey with MD5, one round, and half an AES block of the IV as salt. */
export function traditionalScheme(
  library: Library,
  { cipher: given, iv }: NonNullable<PemBlock['encryption']>,
): Decrypt | undefined {
  const cipher = CIPHERS.find(({ name }) => name === given.toUpperCase());
  if (!cipher) return undefined;
  return inCbcMode(library, cipher, iv, (passphrase) => {
    const salted = concatBytes(passphrase, iv.subarray(0, 8));
    const first = md5(salted);
    return concatBytes(first, md5(concatBytes(first, salted))).subarray(0, cipher.keySize);
  });
}

function inCbcMode(
  { node }: Library,
  { name }: (typeof CIPHERS)[number],
  iv: Uint8Array,
  deriveKey: DeriveKey,
): Decrypt | undefined {
  const keyOf = (passphrase = '') => deriveKey(utf8ToBytes(passphrase));
  if (name !== 'DES-EDE3-CBC') {
    return (ciphertext, passphrase) => cbc(keyOf(passphrase), iv).decrypt(ciphertext);
  }
  return node && ((ciphertext, passphrase) => node.decryptTripleDes(keyOf(passphrase), iv, ciphertext));
}

function readKdf(library: Library, kdf: AlgorithmIdentifier, dkLen: number): DeriveKey | undefined {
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
  const hash = prf === undefined ? sha1 : hashOfPrf(library, algorithmOf(library, prf).algorithm);
  return hash && ((passphrase) => pbkdf2(hash, passphrase, salt, { c: cost, dkLen }));
}

function hashOfPrf({ node }: Library, id: string): CHash | undefined {
  return id === ID_HMAC_SHA224 ? node?.sha224 : PRFS[id];
}

export function parametersOf(library: Library, { parameters }: AlgorithmIdentifier): AsnType[] {
  return parameters ? childrenOf(library, parseTree(library, parameters)) : [];
}

export function algorithmOf(library: Library, node: AsnType): AlgorithmIdentifier {
  return decode(library, node.valueBeforeDecodeView, library.pkix.AlgorithmIdentifier);
}
