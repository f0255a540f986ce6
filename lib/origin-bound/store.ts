import type { Eventual } from '../base/task.js';

/** WebCrypto's `CryptoKey`, spelt out so that a program needs no DOM types. */
export interface KeyHandle {
  readonly type: 'private' | 'public' | 'secret';
  readonly extractable: boolean;
  readonly algorithm: { readonly name: string };
}

export type OriginKey = Uint8Array | KeyHandle;

/** A client's certificate for one origin, with its private key. */
export interface OriginCertificate<Key extends OriginKey = OriginKey> {
  /** As in `https://gateway.example:5684` (RFC 6454 §6.2). */
  readonly origin: string;
  /** There is at most one of each for an origin. */
  readonly keyType: 'p256' | 'rsa';
  /** Milliseconds since 1970. From then on it must not be used. */
  readonly notAfter: number;
  /** DER. */
  readonly cert: Uint8Array;
  /** DER, PKCS#8, or a `CryptoKey` if the store `keepsCryptoKeys`. */
  readonly key: Key;
}

/**
 * Where a client keeps its origin-bound certificates. Each is an identity, so guard it like any key.
 * Later releases add only optional members.
 */
export interface OriginStore {
  /** If `true`, each new key is a `CryptoKey` that cannot be extracted. Otherwise it is bytes. */
  readonly keepsCryptoKeys?: boolean | undefined;
  /** Those for this origin that are valid at `now`. Those that are not, for any origin, are discarded. */
  get(origin: string, now: number): Eventual<readonly OriginCertificate[]>;
  /**
   * Keeps the certificate, unless there is a valid one for its origin and key type already. Gives the one
   * that is kept. It must be atomic, so that clients that race end up with one identity.
   */
  add(certificate: OriginCertificate, now: number): Eventual<OriginCertificate>;
}
