import { createCipheriv, createDecipheriv, type CipherGCMTypes } from 'node:crypto';
import { binaryToBytes, bytesToBinary } from '../../base/bytes.js';
import { checkAeadKey } from '../keys.js';
import { AEAD_SIZES, type Aead, type AeadName } from '../provider.js';
import { plainBytes } from './bytes.js';

interface Mode {
  /** Typed as GCM, whose methods the other modes have too. */
  readonly algorithm: CipherGCMTypes;
  readonly tagSize: number;
  /** GCM needs no lengths in advance, and options cost time on every call. */
  readonly options: { readonly authTagLength: number } | undefined;
  /** Where a key is laid out for the one synchronous call that reads it. */
  readonly keyBuffer: Uint8Array;
}

function mode(name: AeadName, algorithm: string = name): Mode {
  const { key, tag } = AEAD_SIZES[name];
  return {
    algorithm: algorithm as CipherGCMTypes,
    tagSize: tag,
    options: algorithm.endsWith('gcm') ? undefined : { authTagLength: tag },
    keyBuffer: new Uint8Array(key),
  };
}

const MODES: Readonly<Record<AeadName, Mode>> = {
  'aes-128-gcm': mode('aes-128-gcm'),
  'aes-256-gcm': mode('aes-256-gcm'),
  'chacha20-poly1305': mode('chacha20-poly1305'),
  'aes-128-ccm': mode('aes-128-ccm'),
  'aes-128-ccm-8': mode('aes-128-ccm-8', 'aes-128-ccm'),
  'aes-256-ccm-8': mode('aes-256-ccm-8', 'aes-256-ccm'),
};

/**
 * OpenSSL's CCM reads a null pointer as a different call, and an empty array may have a null pointer. This view has
 * not.
 */
const EMPTY = new Uint8Array(new ArrayBuffer(1), 0, 0);

export class NativeAead implements Aead {
  readonly #mode: Mode;
  /** The key is a string, because a typed array or a KeyObject takes hundreds of bytes and a session holds two keys. */
  readonly #key: string;

  constructor(name: AeadName, key: Uint8Array) {
    checkAeadKey(name, key);
    this.#mode = MODES[name];
    this.#key = bytesToBinary(key);
  }

  seal(nonce: Uint8Array, aad: Uint8Array, plaintext: Uint8Array, output: Uint8Array, offset: number): void {
    const { algorithm, keyBuffer, options } = this.#mode;
    const { length } = plaintext;
    const cipher = createCipheriv(algorithm, binaryToBytes(this.#key, keyBuffer), nonce, options);
    cipher.setAAD(aad, options && { plaintextLength: length });
    output.set(cipher.update(length > 0 ? plaintext : EMPTY), offset);
    cipher.final();
    output.set(cipher.getAuthTag(), offset + length);
  }

  open(nonce: Uint8Array, aad: Uint8Array, sealed: Uint8Array): Uint8Array | undefined {
    const { algorithm, keyBuffer, options, tagSize } = this.#mode;
    const length = sealed.length - tagSize;
    if (length < 0) return undefined;
    const decipher = createDecipheriv(algorithm, binaryToBytes(this.#key, keyBuffer), nonce, options);
    decipher.setAuthTag(sealed.subarray(length));
    decipher.setAAD(aad, options && { plaintextLength: length });
    try {
      const plaintext = decipher.update(length > 0 ? sealed.subarray(0, length) : EMPTY);
      decipher.final();
      return plainBytes(plaintext);
    } catch {
      return undefined;
    }
  }
}
