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

/** Those that carry the name, or else all of them: the client then judges what it gets (RFC 6066 §3). */
export function credentialsFor(
  all: readonly Credential[],
  servername: string | undefined,
): readonly Credential[] {
  const named = servername === undefined || all.length < 2 ? [] : all.filter((one) => one.serves(servername));
  return named.length > 0 ? named : all;
}

/** The options that say who we are. */
export const OWN_KEYS = ['cert', 'key', 'pfx', 'sign', 'certificates'] as const;

export interface CredentialOptions {
  /** Our certificate and the rest of its chain: PEM, DER or PKCS#7, as text or bytes. Raw and out-of-band keys need none. */
  readonly cert?: KeyInput | readonly KeyInput[] | undefined;
  /** The private key. It may be left out if `cert` holds it too. */
  readonly key?: PrivateKeyInput | undefined;
  /** In place of `cert` and `key`, a PKCS#12 archive that holds both. Only on Node. */
  readonly pfx?: KeyInput | undefined;
  /** Of `key` or `pfx`. */
  readonly passphrase?: string | undefined;
  /** In place of `key`, for a key that is kept in an HSM or a KMS. */
  readonly sign?: SignHook | undefined;
}

/**
 * Signs `data`, which is not hashed yet, with the key of `cert`. An ECDSA signature may be DER, or r and s side by side.
 * RSA-PSS has MGF1 with the same hash, and a salt as long as the hash.
 */
export type SignHook = (
  data: Uint8Array,
  algorithm: SignatureAlgorithm,
) => Eventual<Uint8Array | ArrayBuffer>;

/** A file's contents, a JWK, or a `KeyObject` or `CryptoKey`. */
export type PrivateKeyInput =
  KeyInput | { readonly kty?: string | undefined } | { readonly type: 'private' | 'public' | 'secret' };

/** PEM or DER, as text or bytes. */
export type KeyInput = string | Uint8Array;
