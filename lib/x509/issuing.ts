import { bytesToHex } from '../base/bytes.js';
import type { CryptoProvider, KeyType } from '../crypto/provider.js';
import { webCryptoFor } from '../crypto/web-crypto.js';

/** In WebCrypto's terms, for making a key and for signing with it. */
export const ALGORITHMS = {
  p256: { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' },
  p384: { name: 'ECDSA', namedCurve: 'P-384', hash: 'SHA-384' },
  p521: { name: 'ECDSA', namedCurve: 'P-521', hash: 'SHA-512' },
  ed25519: { name: 'Ed25519' },
  rsa: {
    name: 'RSASSA-PKCS1-v1_5',
    modulusLength: 2048,
    publicExponent: Uint8Array.of(1, 0, 1),
    hash: 'SHA-256',
  },
} satisfies Record<KeyType, object>;

/**
 * For a key that stays inside WebCrypto, which ties an RSA key to one padding and hash. It gets those of
 * rsa_pss_rsae_sha256: our first choice for RSA, and one that TLS 1.3 demands (RFC 8446 §9.1).
 */
export const HANDLE_ALGORITHMS = {
  p256: ALGORITHMS.p256,
  rsa: { ...ALGORITHMS.rsa, name: 'RSA-PSS', saltLength: 32 },
};

/** The library signs through WebCrypto, so the key is made there too. */
export function generateKeys(
  algorithm: Algorithm,
  { extractable }: { extractable: boolean },
): Promise<CryptoKeyPair> {
  const subtle = webCryptoFor('Making a certificate');
  return subtle.generateKey(algorithm, extractable, ['sign', 'verify']) as Promise<CryptoKeyPair>;
}

/**
 * The WebCrypto that the X.509 library issues certificates with. The library passes ArrayBuffers, and Node 20's
 * WebCrypto refuses those of another realm, as under jsdom. It does accept a view of such a buffer.
 */
export const ISSUING_CRYPTO = {
  subtle: {
    exportKey: (format: 'spki', key: CryptoKey) => crypto.subtle.exportKey(format, key),
    digest: (hash: string, data: ArrayBuffer) => crypto.subtle.digest(hash, new Uint8Array(data)),
    sign: (algorithm: Algorithm, key: CryptoKey, data: ArrayBuffer) =>
      crypto.subtle.sign(algorithm, key, new Uint8Array(data)),
  },
} as Crypto;

/** The leading bits 01 make it positive and of full length (RFC 5280 §4.1.2.2). */
export function randomSerial(provider: CryptoProvider): string {
  return bytesToHex(
    provider.randomBytes(16).map((byte, index) => (index === 0 ? 0x40 | (byte & 0x3f) : byte)),
  );
}
