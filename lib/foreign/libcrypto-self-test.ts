/*
 * Shows that the calls reach OpenSSL as they are meant to, on this build of Node and this version of koffi.
 * The answers are those of node:crypto, and for X25519 those that RFC 8448 §3 prints.
 */
import { type CipherGCMTypes, createCipheriv, createHmac } from 'node:crypto';
import { bytesToBinary, concatBytes, equalBytes, hexToBytes } from '../base/bytes.js';
import {
  type AeadCalls,
  AEADS,
  type AeadSpec,
  type HmacCall,
  type Libcrypto,
  mapTable,
  type MaskCall,
  MASKS,
  NONCE_SIZE,
  SAMPLE_SIZE,
  X25519_SIZE,
  type X25519Calls,
} from './libcrypto-api.js';

const X25519 = {
  secretKey: '49af42ba7f7994852d713ef2784bcbcaa7911de26adc5642cb634540e7ea5005',
  publicKey: '99381de560e4bd43d23d8e435a7dbafeb3c06e51c13cae4d5413691e529aaf2c',
  peerKey: 'c9828876112095fe66762bdbf7c672e156d6cc253b833df1dd69b1b04e751f0f',
  secret: '8bd4054fb55b9d63fdfbacf9f04b9f0d35e6d63f537563efd46272900f89492d',
};

const counting = (length: number, from: number) => Uint8Array.from({ length }, (_, index) => from + index);

const same = (actual: Uint8Array | undefined, expected: Uint8Array) =>
  actual !== undefined && equalBytes(actual, expected);

/** Throws an error that names the first algorithm to give a wrong answer. */
export function selfTest({ aeads, masks, hmacs, x25519 }: Libcrypto): void {
  checkEach(aeads, (calls, name) => aeadWorks(calls, AEADS[name]));
  checkEach(masks, maskWorks);
  checkEach(hmacs, hmacWorks);
  checkEach({ x25519 }, x25519Works);
}

function checkEach<Name extends string, Calls>(
  table: Readonly<Record<Name, Calls>>,
  works: (calls: Calls, name: Name) => boolean,
): void {
  for (const name of Object.keys(table) as Name[]) {
    if (!works(table[name], name)) throw new Error(`The self-test of OpenSSL's ${name} failed.`);
  }
}

/** Tries a new key, a kept key, an empty text and a forgery, since OpenSSL keeps state between calls. */
function aeadWorks(calls: AeadCalls, { cipher, keySize, tagSize }: AeadSpec): boolean {
  return [1, 2].every((seed) => {
    const key = counting(keySize, seed);
    const binary = bytesToBinary(key);
    return [67, 0, 16].every((length) => {
      const [nonce, aad] = [counting(NONCE_SIZE, length), counting(13, 100)];
      // OpenSSL's CCM reads a null pointer as a different call, and an empty array may have a null pointer.
      const plaintext = counting(length + 1, 150).subarray(1);
      const reference = createCipheriv(cipher as CipherGCMTypes, key, nonce, { authTagLength: tagSize });
      reference.setAAD(aad, { plaintextLength: length });
      const expected = concatBytes(reference.update(plaintext), reference.final(), reference.getAuthTag());
      const sealed = new Uint8Array(expected.length);
      calls.seal(key, binary, nonce, aad, plaintext, sealed, 0);
      const forged = expected.map((byte, index) => (index === expected.length - 1 ? byte ^ 1 : byte));
      return (
        same(sealed, expected) &&
        calls.open(key, binary, nonce, aad, forged) === undefined &&
        same(calls.open(key, binary, nonce, aad, expected), plaintext)
      );
    });
  });
}

function maskWorks(mask: MaskCall, cipher: keyof typeof MASKS): boolean {
  const [key, sample] = [counting(MASKS[cipher].keySize, 1), counting(SAMPLE_SIZE, 50)];
  const expected =
    cipher === 'chacha20'
      ? createCipheriv(cipher, key, sample).update(new Uint8Array(2))
      : createCipheriv(cipher, key, null).update(sample);
  return same(mask(bytesToBinary(key), sample), expected.subarray(0, 2));
}

/** An empty key is tried too, since OpenSSL can take it to mean the previous key. */
function hmacWorks(hmac: HmacCall, hash: string): boolean {
  const message = counting(77, 50);
  return [counting(48, 1), counting(0, 1)].every((key) =>
    same(hmac(key, message), createHmac(hash, key).update(message).digest()),
  );
}

function x25519Works(calls: X25519Calls): boolean {
  const { secretKey, publicKey, peerKey, secret } = mapTable(X25519, (hex) => hexToBytes(hex));
  if (!same(calls.publicKey(secretKey), publicKey)) return false;
  if (!same(calls.agree(secretKey, publicKey, peerKey), secret)) return false;
  try {
    calls.agree(secretKey, publicKey, new Uint8Array(X25519_SIZE));
    return false;
  } catch {
    return true;
  }
}
