/** A key and its certificate, from {@link selfSigned}. Spread into options, it gives only `cert` and `key`. */
export class SelfSigned {
  /** The certificate, in PEM. */
  readonly cert: string;
  /** The private key, as PKCS#8 in PEM. It is not encrypted. */
  readonly key: string;
  readonly #pin: string;

  /** @internal */
  constructor(cert: string, key: string, pin: string) {
    this.cert = cert;
    this.key = key;
    this.#pin = pin;
  }

  /**
   * The value for the peer's option `pin`. A spread leaves it out, because among this side's own options it would
   * demand that the peer has this same key.
   */
  get pin(): string {
    return this.#pin;
  }

  /** Lets `JSON.stringify` write all three values. */
  toJSON(): { cert: string; key: string; pin: string } {
    return { cert: this.cert, key: this.key, pin: this.#pin };
  }
}
