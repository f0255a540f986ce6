import { type Eventual, type Task, wait } from '../base/task.js';
import type { KeyType, SignatureAlgorithm, Signer } from './provider.js';

/** A key of ours, and the means to sign with it. */
export interface Credential {
  /** DER, leaf first. Empty for a key without a certificate. */
  readonly chain: readonly Uint8Array[];
  readonly spki: Uint8Array;
  readonly type: KeyType;
  readonly sign: (algorithm: SignatureAlgorithm, data: Uint8Array) => Task<Uint8Array>;
  serves(host: string): boolean;
}

export const signingWith =
  (signer: Signer): Credential['sign'] =>
  (algorithm, data) =>
    wait(signer(algorithm, data));

/** Returns the credentials that serve `servername`, or else all of them, for the client to judge (RFC 6066 §3). */
export function credentialsFor(
  all: readonly Credential[],
  servername: string | undefined,
): readonly Credential[] {
  const named = servername === undefined || all.length < 2 ? [] : all.filter((one) => one.serves(servername));
  return named.length > 0 ? named : all;
}

/** The options that say who we are. */
export const OWN_KEYS = ['cert', 'key', 'pfx', 'sign', 'certificates'] as const;

/** A certificate of this side, with its private key. `docs/reference/key-files.md` lists the forms that load. */
export interface CredentialOptions {
  /**
   * This side's certificate and the rest of its chain, as the contents of one file or of several. A key for `rawKey` or
   * `outOfBand` needs none.
   */
  readonly cert?: KeyInput | readonly KeyInput[] | undefined;
  /**
   * The private key of `cert`. It may be left out if `cert` holds the key too.
   *
   * A `CryptoKey` that is not extractable, or that is used in a page, signs inside WebCrypto as a {@link SignHook}
   * would. It then needs `cert`, and an RSA key must be one for RSA-PSS with SHA-256.
   */
  readonly key?: PrivateKeyInput | undefined;
  /**
   * A PKCS#12 archive that holds both the certificate and the key, in place of `cert` and `key`. It loads only on Node.
   * Unlike in `node:tls`, the authorities in the archive are only sent with the chain, and are not trusted.
   */
  readonly pfx?: KeyInput | undefined;
  /** Decrypts `key` or `pfx`. */
  readonly passphrase?: string | undefined;
  /**
   * Takes the place of `key`, for a key that is kept in an HSM or a KMS. Whoever can reach a server can make it call
   * this hook, once for each handshake that passes the cookie check.
   *
   * @example
   * dtlsServer({ cert, sign: (data, algorithm) => kms.sign(data, algorithm) });
   */
  readonly sign?: SignHook | undefined;
}

/**
 * Signs `data`, which is not hashed yet, with the key of `cert`. The algorithm's `name` is `ecdsa`, `rsa-pss`,
 * `rsa-pkcs1` or `ed25519`. All but the last come with a `hash` of `sha256`, `sha384` or `sha512`.
 *
 * An ECDSA signature may be DER, or r and s side by side. RSA-PSS uses MGF1 with the same hash, and a salt as long as
 * the hash. Each signature is verified against `cert` before it is sent. If it is wrong or the hook throws, that one
 * handshake fails with `hook_failed`.
 */
export type SignHook = (
  data: Uint8Array,
  algorithm: SignatureAlgorithm,
) => Eventual<Uint8Array | ArrayBuffer>;

/** A private key: the contents of a file, a JWK, a `KeyObject` or a `CryptoKey`. */
export type PrivateKeyInput =
  KeyInput | { readonly kty?: string | undefined } | { readonly type: 'private' | 'public' | 'secret' };

/** The contents of a file, not its path, as text or bytes. `docs/reference/key-files.md` lists the forms that load. */
export type KeyInput = string | Uint8Array;
