import { binaryToBytes, EMPTY } from '../base/bytes.js';
import { struct, uint16, vector8 } from '../codec/writer.js';
import type { CryptoProvider, HashName } from '../crypto/provider.js';

/** The derivations of RFC 8446 §7, for one hash and one label prefix. It holds no secret. */
export class KeySchedule {
  /** The size of the hash in bytes, which is also the size of every secret. */
  readonly size: number;
  readonly #crypto: CryptoProvider;
  readonly #hash: HashName;
  readonly #prefix: string;

  constructor(crypto: CryptoProvider, hash: HashName, prefix: string) {
    this.#crypto = crypto;
    this.#hash = hash;
    this.#prefix = prefix;
    this.size = Number(hash.slice(3)) / 8;
  }

  hash(data: Uint8Array): Uint8Array {
    return this.#crypto.hash(this.#hash, data);
  }

  /** HKDF-Expand-Label, on the provider's HMAC. */
  expand(secret: Uint8Array, label: string, context = EMPTY, length = this.size): Uint8Array {
    const info = struct(uint16(length), vector8(binaryToBytes(this.#prefix + label)), vector8(context));
    const output = new Uint8Array(length);
    let block = EMPTY;
    for (let filled = 0; filled < length; filled += this.size) {
      block = this.#hmac(secret, struct(block, info, filled / this.size + 1));
      output.set(block.subarray(0, length - filled), filled);
    }
    return output;
  }

  /** Derive-Secret. */
  derive(secret: Uint8Array, label: string, transcript = EMPTY): Uint8Array {
    return this.expand(secret, label, this.hash(transcript));
  }

  early(psk: Uint8Array = new Uint8Array(this.size)): Uint8Array {
    return this.#hmac(new Uint8Array(this.size), psk);
  }

  /** Derives the handshake secret from the early secret and `input`, or the master secret from the handshake secret. */
  next(secret: Uint8Array, input: Uint8Array = new Uint8Array(this.size)): Uint8Array {
    return this.#hmac(this.derive(secret, 'derived'), input);
  }

  /** The verify_data of a Finished (RFC 8446 §4.4.4). */
  verifyData(baseKey: Uint8Array, transcript: Uint8Array): Uint8Array {
    return this.#hmac(this.expand(baseKey, 'finished'), this.hash(transcript));
  }

  /** A PSK's binder (RFC 8446 §4.2.11.2). The transcript must end just before the list of binders. */
  binder(psk: Uint8Array, isTicket: boolean, transcript: Uint8Array): Uint8Array {
    return this.verifyData(this.derive(this.early(psk), isTicket ? 'res binder' : 'ext binder'), transcript);
  }

  #hmac(key: Uint8Array, data: Uint8Array): Uint8Array {
    return this.#crypto.hmac(this.#hash, key, data);
  }
}
