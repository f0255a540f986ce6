import { binaryToBytes, bytesToBinary } from '../../base/bytes.js';
import { type AeadCalls, MAX_AAD, MAX_TEXT } from '../../foreign/libcrypto-api.js';
import { checkAeadKey } from '../keys.js';
import type { Aead, AeadName, CryptoProvider } from '../provider.js';

/** What all keys of one AEAD share. */
export interface Mode {
  readonly name: AeadName;
  readonly calls: AeadCalls;
  /** The provider for input that is longer than any record, as a ticket with a long chain can be. */
  readonly base: CryptoProvider;
}

export class EvpAead implements Aead {
  readonly #mode: Mode;
  /** The key is a string, because a typed array takes hundreds of bytes and a session holds two keys. */
  readonly #key: string;

  constructor(mode: Mode, key: Uint8Array) {
    checkAeadKey(mode.name, key);
    this.#mode = mode;
    this.#key = bytesToBinary(key);
  }

  seal(nonce: Uint8Array, aad: Uint8Array, plaintext: Uint8Array, output: Uint8Array, offset: number): void {
    if (fits(aad, plaintext)) this.#mode.calls.seal(this, this.#key, nonce, aad, plaintext, output, offset);
    else baseAead(this.#mode, this.#key).seal(nonce, aad, plaintext, output, offset);
  }

  open(nonce: Uint8Array, aad: Uint8Array, sealed: Uint8Array): Uint8Array | undefined {
    return fits(aad, sealed)
      ? this.#mode.calls.open(this, this.#key, nonce, aad, sealed)
      : baseAead(this.#mode, this.#key).open(nonce, aad, sealed);
  }
}

// These are not private methods, which would add a field to every instance.

function fits(aad: Uint8Array, text: Uint8Array): boolean {
  return aad.length <= MAX_AAD && text.length <= MAX_TEXT;
}

function baseAead({ base, name }: Mode, key: string): Aead {
  return base.aead(name, binaryToBytes(key));
}
