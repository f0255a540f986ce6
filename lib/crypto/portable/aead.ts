import { chacha20poly1305 } from '@noble/ciphers/chacha.js';
import { checkAeadKey } from '../keys.js';
import type { Aead, AeadName } from '../provider.js';
import type { AES_MODES } from './aes.js';
import type { Mode } from './mode.js';

/** Returns code that `prepare` has fetched, and throws if it has not been fetched. */
export function prepared<T>(code: T | undefined): T {
  if (code) return code;
  throw new Error('The cipher has not been prepared.');
}

export class PortableAead implements Aead {
  readonly #mode: Mode;
  readonly #key: Uint8Array;

  /** `aes` is passed in, so that a page need not fetch it. */
  constructor(name: AeadName, key: Uint8Array, aes: typeof AES_MODES | undefined) {
    checkAeadKey(name, key);
    this.#mode = name === 'chacha20-poly1305' ? chacha20poly1305 : prepared(aes)[name];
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
