import { gcm } from '@noble/ciphers/aes.js';
import { chacha20poly1305 } from '@noble/ciphers/chacha.js';
import { ccm } from '../ccm.js';
import { checkAeadKey } from '../keys.js';
import type { Aead, AeadName } from '../provider.js';

type Mode = (
  key: Uint8Array,
  nonce: Uint8Array,
  aad: Uint8Array,
) => { encrypt(plaintext: Uint8Array): Uint8Array; decrypt(sealed: Uint8Array): Uint8Array };

const MODES: Readonly<Record<AeadName, Mode>> = {
  'chacha20-poly1305': chacha20poly1305,
  'aes-128-gcm': gcm,
  'aes-256-gcm': gcm,
  'aes-128-ccm': (key, nonce, aad) => ccm(16, key, nonce, aad),
  'aes-128-ccm-8': (key, nonce, aad) => ccm(8, key, nonce, aad),
};

export class PortableAead implements Aead {
  readonly #mode: Mode;
  readonly #key: Uint8Array;

  constructor(name: AeadName, key: Uint8Array) {
    checkAeadKey(name, key);
    this.#mode = MODES[name];
    this.#key = new Uint8Array(key);
  }

  seal(nonce: Uint8Array, aad: Uint8Array, plaintext: Uint8Array, output: Uint8Array, offset: number): void {
    output.set(this.#mode(this.#key, nonce, aad).encrypt(plaintext), offset);
  }

  open(nonce: Uint8Array, aad: Uint8Array, sealed: Uint8Array): Uint8Array | undefined {
    const cipher = this.#mode(this.#key, nonce, aad);
    try {
      return cipher.decrypt(sealed);
    } catch {
      return undefined;
    }
  }
}
