/** A key and its certificate, from {@link selfSigned}. Spread into options, it gives only `cert` and `key`. */
export class SelfSigned {
  /** The certificate, in PEM. */
  readonly cert: string;
  /** The private key, as PKCS#8 in PEM. It is not encrypted. */
  readonly key: string;
  readonly #pin: string;
  readonly #fingerprint: string;

  /** @internal */
  constructor(cert: string, key: string, pin: string, fingerprint: string) {
    this.cert = cert;
    this.key = key;
    this.#pin = pin;
    this.#fingerprint = fingerprint;
  }

  /**
   * The value for the peer's option `pin`. A spread leaves it out, because among this side's own options it would
   * demand that the peer has this same key.
   */
  get pin(): string {
    return this.#pin;
  }

  /**
   * The value for the peer's option `fingerprint`, in the form of SDP: `sha-256 AB:CD:…`. A spread leaves it out too.
   */
  get fingerprint(): string {
    return this.#fingerprint;
  }

  /** Lets `JSON.stringify` write `pin` beside `cert` and `key`. Give a server only those two of what you read back. */
  toJSON(): { cert: string; key: string; pin: string } {
    return { cert: this.cert, key: this.key, pin: this.#pin };
  }
}
