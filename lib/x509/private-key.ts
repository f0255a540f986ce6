import { ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberBE, numberToBytesBE } from '@noble/curves/utils.js';
import { DtlsError } from '../base/errors.js';
import { FIELD_SIZES, type PrivateKey, type PublicKey } from '../crypto/provider.js';
import { badCredential, type Block } from './blocks.js';
import { decryptKey } from './decrypt-key.js';
import { decode, encode } from './der.js';
import { checkRsaBounds, curveOf, holdsUnsupported, keyTypeOf } from './key-type.js';
import type { Library } from './library.js';
import { UnsupportedKey } from './unusable.js';
import { CURVES } from '../crypto/portable/curves.js';

export interface KeyPair {
  readonly privateKey: PrivateKey;
  /** Derived from the private key, not taken from the copy that the file may carry. */
  readonly rawPublicKey: PublicKey['raw'];
}

const READERS = {
  'PRIVATE KEY': readPkcs8,
  'ENCRYPTED PRIVATE KEY': readPkcs8,
  'EC PRIVATE KEY': readSec1,
  'RSA PRIVATE KEY': readPkcs1,
};

type KeyBlock = Block & { readonly label: keyof typeof READERS };

export function isPrivateKey(block: Block): block is KeyBlock {
  return block.label in READERS;
}

/** Throws `invalid_credential`. */
export function readPrivateKey(library: Library, block: KeyBlock, passphrase: string | undefined): KeyPair {
  try {
    return READERS[block.label](library, decryptKey(library, block, passphrase));
  } catch (error) {
    if (error instanceof DtlsError) throw error;
    if (error instanceof UnsupportedKey) throw holdsUnsupported(block.option, error.message);
    // The error is not passed on as a cause: a parser's message may quote what it was reading.
    throw badCredential(
      block.option,
      'holds a damaged private key. Check it with: openssl pkey -check -noout -in KEY',
    );
  }
}

/** RFC 5958 §2. */
function readPkcs8(library: Library, der: Uint8Array): KeyPair {
  const info = decode(library, der, library.pkcs8.PrivateKeyInfo);
  const type = keyTypeOf(library, info.privateKeyAlgorithm);
  const inner = new Uint8Array(info.privateKey.buffer);
  if (type === 'rsa') return readPkcs1(library, inner);
  if (type !== 'ed25519') return readSec1(library, inner, type);
  // RFC 8410 §7.
  const seed = new Uint8Array(decode(library, inner, library.schema.OctetString).buffer);
  return { privateKey: { type, seed }, rawPublicKey: ed25519.getPublicKey(seed) };
}

/** RFC 5915 §3. */
function readSec1(library: Library, der: Uint8Array, outerCurve?: keyof typeof CURVES): KeyPair {
  const key = decode(library, der, library.ecc.ECPrivateKey);
  const type = outerCurve ?? curveOf(key.parameters?.namedCurve);
  // Some writers drop leading zeros, and some add one.
  const scalar = numberToBytesBE(bytesToNumberBE(new Uint8Array(key.privateKey.buffer)), FIELD_SIZES[type]);
  return { privateKey: { type, scalar }, rawPublicKey: CURVES[type].getPublicKey(scalar, false) };
}

/** RFC 8017 appendix A.1.2. */
function readPkcs1(library: Library, der: Uint8Array): KeyPair {
  const { rsa, pkcs8 } = library;
  const key = decode(library, der, rsa.RSAPrivateKey);
  const publicKey = new rsa.RSAPublicKey({ modulus: key.modulus, publicExponent: key.publicExponent });
  checkRsaBounds(publicKey);
  const info = new pkcs8.PrivateKeyInfo({
    privateKeyAlgorithm: rsa.rsaEncryption,
    privateKey: new pkcs8.PrivateKey(der),
  });
  return {
    privateKey: { type: 'rsa', pkcs8: encode(library, info) },
    rawPublicKey: encode(library, publicKey),
  };
}
