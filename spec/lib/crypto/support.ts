import { createPrivateKey, createPublicKey, generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import fc from 'fast-check';
import { nativeCrypto } from '../../../lib/crypto/native/index.js';
import { nativeProvider } from '../../../lib/crypto/native/provider.js';
import { portableCrypto } from '../../../lib/crypto/portable/index.js';
import type { CryptoProvider, KeyType } from '../../../lib/crypto/provider.js';
import { tunedCrypto } from '../../../lib/platform/node.js';
import { HAS_TUNED_PATH } from '../foreign/support.js';

export const HASHES = ['sha256', 'sha384', 'sha512'] as const;
export const GROUPS = ['x25519', 'p256', 'p384', 'p521'] as const;

/** Each names the RFC that prints it. There is none for CCM, since those of RFC 3610 have longer nonces than TLS. */
export const VECTORS = JSON.parse(readFileSync(new URL('rfc-vectors.json', import.meta.url), 'utf8'));

export const fromHex = (text: string) => new Uint8Array(Buffer.from(text, 'hex'));
export const toHex = (bytes?: Uint8Array) => bytes && Buffer.from(bytes).toString('hex');
export const counting = (length: number, from = 1) => Uint8Array.from({ length }, (_, index) => from + index);
export const anyBytes = (minLength: number, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' });

export function flipped(bytes: Uint8Array, index: number) {
  const copy = new Uint8Array(bytes);
  copy[index] ^= 1;
  return copy;
}

/** The same bytes as a Buffer at an odd offset in a larger one, as they are in a datagram. */
export const embedded = (bytes: Uint8Array) => Buffer.from([0xee, ...bytes, 0xee]).subarray(1, -1);

/** Runs one part of the contract on each provider, with a peer whose primitives are the other kind. */
export function contract(title: string, body: (crypto: CryptoProvider, peer: CryptoProvider) => void) {
  describe(`crypto providers: ${title}`, () => {
    describe('portable', () => body(portableCrypto(), nativeCrypto()));
    describe('native', () => body(nativeCrypto(), portableCrypto()));
    if (HAS_TUNED_PATH) describe('EVP', () => body(tunedCrypto(), portableCrypto()));
    describe('native, falling back', () =>
      body(
        nativeProvider(() => false, portableCrypto()),
        nativeCrypto(),
      ));
  });
}

export function expectOwnMemory(bytes) {
  expect(Object.getPrototypeOf(bytes)).to.equal(Uint8Array.prototype);
  expect(bytes.buffer.byteLength).to.equal(bytes.length);
}

/** `inspect` and `JSON.stringify` reach a secret only through an own property. */
export function expectShowsOnly(holder, keys: string[]) {
  expect(Reflect.ownKeys(holder)).to.have.members(keys);
}

const KEY_TYPES = {
  p256: ['ec', { namedCurve: 'P-256' }, 65],
  p384: ['ec', { namedCurve: 'P-384' }, 97],
  p521: ['ec', { namedCurve: 'P-521' }, 133],
  ed25519: ['ed25519', {}, 32],
  rsa: ['rsa', { modulusLength: 2048 }, 270],
};

function generate(type: KeyType) {
  const [nodeType, options, rawLength] = KEY_TYPES[type];
  // Exporting a JWK from the generator's own KeyObject can deadlock Node 20, so the key is read back in.
  const { privateKey: pkcs8, publicKey: spki } = generateKeyPairSync(nodeType, {
    ...options,
    privateKeyEncoding: { format: 'der', type: 'pkcs8' },
    publicKeyEncoding: { format: 'der', type: 'spki' },
  });
  const nodePrivate = createPrivateKey({ key: pkcs8, format: 'der', type: 'pkcs8' });
  const d = Buffer.from(nodePrivate.export({ format: 'jwk' }).d, 'base64url');
  const secret = {
    p256: { scalar: d },
    p384: { scalar: d },
    p521: { scalar: d },
    ed25519: { seed: d },
    rsa: { pkcs8 },
  }[type];
  return {
    privateKey: { type, ...secret },
    publicKey: { type, spki, raw: spki.subarray(-rawLength) },
    nodePrivate,
    nodePublic: createPublicKey(nodePrivate),
  };
}

const keyPairs = {};
export const keyPair = (type: KeyType) => (keyPairs[type] ??= generate(type));
