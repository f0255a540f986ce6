import type { CryptoProvider } from './provider.js';

/** A random secret for each period, made on demand. The last two are kept, so each secret lasts at least a period. */
export class RotatingSecrets {
  readonly #crypto: CryptoProvider;
  readonly #period: number;
  readonly #secrets = new Map<number, Uint8Array>();

  constructor(crypto: CryptoProvider, period: number) {
    this.#crypto = crypto;
    this.#period = period;
  }

  current(now: number): Uint8Array {
    const index = Math.floor(now / this.#period);
    let secret = this.#secrets.get(index);
    if (secret === undefined) {
      for (const old of this.#secrets.keys()) if (old !== index - 1) this.#secrets.delete(old);
      this.#secrets.set(index, (secret = this.#crypto.randomBytes(32)));
    }
    return secret;
  }

  /** Returns the secret that was current at `time`, if it was made and is still kept. */
  at(time: number): Uint8Array | undefined {
    return this.#secrets.get(Math.floor(time / this.#period));
  }
}
