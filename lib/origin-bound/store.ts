import type { Eventual } from '../base/task.js';

/** WebCrypto's `CryptoKey`, spelt out so that a program needs no DOM types. */
export interface KeyHandle {
  readonly type: 'private' | 'public' | 'secret';
  readonly extractable: boolean;
  readonly algorithm: { readonly name: string };
}

/** The private key of an {@link OriginCertificate}: bytes, or a `CryptoKey` of WebCrypto. */
export type OriginKey = Uint8Array | KeyHandle;

/** A client's certificate for one origin, with its private key. */
export interface OriginCertificate<Key extends OriginKey = OriginKey> {
  /** The server's origin, as in `https://gateway.example:5684` (RFC 6454 §6.2). */
  readonly origin: string;
  /** An origin has at most one certificate of each type. RSA is made only for a server that takes no ECDSA. */
  readonly keyType: 'p256' | 'rsa';
  /** The time from which it must not be used, in milliseconds since 1970. */
  readonly notAfter: number;
  /** The certificate, in DER. */
  readonly cert: Uint8Array;
  /** The private key, as PKCS#8 in DER. If the store has `keepsCryptoKeys`, it is a `CryptoKey`. */
  readonly key: Key;
}

/**
 * Where a client keeps its origin-bound certificates. Each is the client's identity at one server, so guard the store
 * like any key. A store of your own needs only `get` and `add`, and later releases add only optional members.
 */
export interface OriginStore {
  /**
   * If `true`, each new key is made inside WebCrypto, as a `CryptoKey` that cannot be extracted. Otherwise it is bytes.
   * WebCrypto ties an RSA key to one scheme, here `rsa_pss_rsae_sha256`. So the handshake fails with a server that
   * takes neither ECDSA nor that scheme.
   */
  readonly keepsCryptoKeys?: boolean | undefined;
  /** Gives the certificates of this origin that are valid at `now`, and discards the expired ones of every origin. */
  get(origin: string, now: number): Eventual<readonly OriginCertificate[]>;
  /**
   * Keeps the certificate, unless the store already has a valid one for its origin and key type, and gives the
   * certificate that is kept. It must be atomic, so that clients that race end up with one identity.
   */
  add(certificate: OriginCertificate, now: number): Eventual<OriginCertificate>;
}
