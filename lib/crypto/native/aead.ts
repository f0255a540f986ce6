import { createCipheriv, createDecipheriv, type CipherCCMTypes } from 'node:crypto';
import { copyAeadKey } from '../keys.js';
import { AEAD_SIZES, type Aead, type AeadName } from '../provider.js';
import { plainBytes } from './bytes.js';

interface Mode {
  /** Typed as CCM, whose calling convention is the strictest and suits the other modes too. */
  readonly cipher: CipherCCMTypes;
  readonly options: { readonly authTagLength: number };
}

function mode(name: AeadName, cipher: string = name): Mode {
  return { cipher: cipher as CipherCCMTypes, options: { authTagLength: AEAD_SIZES[name].tag } };
}

const MODES: Readonly<Record<AeadName, Mode>> = {
  'aes-128-gcm': mode('aes-128-gcm'),
  'aes-256-gcm': mode('aes-256-gcm'),
  'chacha20-poly1305': mode('chacha20-poly1305'),
  'aes-128-ccm': mode('aes-128-ccm'),
  'aes-128-ccm-8': mode('aes-128-ccm-8', 'aes-128-ccm'),
};

/** OpenSSL's CCM takes a null pointer for a different call, and an empty array may have one. This has not. */
const EMPTY = new Uint8Array(new ArrayBuffer(1), 0, 0);

export class NativeAead implements Aead {
  readonly #mode: Mode;
  readonly #key: Uint8Array;

  constructor(name: AeadName, key: Uint8Array) {
    this.#mode = MODES[name];
    this.#key = copyAeadKey(name, key);
  }

  seal(nonce: Uint8Array, aad: Uint8Array, plaintext: Uint8Array, output: Uint8Array, offset: number): void {
    const { length } = plaintext;
    const cipher = createCipheriv(this.#mode.cipher, this.#key, nonce, this.#mode.options);
    cipher.setAAD(aad, { plaintextLength: length });
    output.set(cipher.update(length > 0 ? plaintext : EMPTY), offset);
    cipher.final();
    output.set(cipher.getAuthTag(), offset + length);
  }

  open(nonce: Uint8Array, aad: Uint8Array, sealed: Uint8Array): Uint8Array | undefined {
    const length = sealed.length - this.#mode.options.authTagLength;
    if (length < 0) return undefined;
    const decipher = createDecipheriv(this.#mode.cipher, this.#key, nonce, this.#mode.options);
    decipher.setAuthTag(sealed.subarray(length));
    decipher.setAAD(aad, { plaintextLength: length });
    try {
      const plaintext = decipher.update(length > 0 ? sealed.subarray(0, length) : EMPTY);
      decipher.final();
      return plainBytes(plaintext);
    } catch {
      return undefined;
    }
  }
}
