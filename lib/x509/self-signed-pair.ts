/** A key and its certificate. Spread into options, it gives `cert` and `key` alone. */
export class SelfSigned {
  /** PEM. */
  readonly cert: string;
  /** PEM, PKCS#8. */
  readonly key: string;
  readonly #pin: string;

  /** @internal */
  constructor(cert: string, key: string, pin: string) {
    this.cert = cert;
    this.key = key;
    this.#pin = pin;
  }

  /**
   * The SHA-256 of the SubjectPublicKeyInfo, in hex, for the peer's options. A spread leaves it out, since among
   * our own it would demand that the peer has this same key.
   */
  get pin(): string {
    return this.#pin;
  }

  toJSON(): { cert: string; key: string; pin: string } {
    return { cert: this.cert, key: this.key, pin: this.#pin };
  }
}
