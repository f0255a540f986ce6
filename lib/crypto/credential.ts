import type { KeyType, Signer } from './provider.js';

/** A key of ours, and the means to sign with it. */
export interface Credential {
  /** DER, leaf first. Empty for a key without a certificate. */
  readonly chain: readonly Uint8Array[];
  readonly spki: Uint8Array;
  readonly type: KeyType;
  readonly sign: Signer;
  serves(host: string): boolean;
}

/** Those that carry the name, or else all of them: the client then judges what it gets (RFC 6066 §3). */
export function credentialsFor(
  all: readonly Credential[],
  servername: string | undefined,
): readonly Credential[] {
  const named = servername === undefined || all.length < 2 ? [] : all.filter((one) => one.serves(servername));
  return named.length > 0 ? named : all;
}

export interface CredentialOptions {
  /** Our certificate and the rest of its chain: PEM or DER, text or bytes. Raw and out-of-band keys need none. */
  readonly cert?: KeyInput | readonly KeyInput[] | undefined;
  /** The private key. It may be left out if `cert` holds it too. */
  readonly key?: KeyInput | undefined;
  readonly passphrase?: string | undefined;
}

/** The same once checked: a certificate, or else a bare key. */
export type CredentialSource = CredentialOptions &
  ({ readonly cert: KeyInput | readonly KeyInput[] } | { readonly cert?: undefined; readonly key: KeyInput });

/** PEM or DER, as text or bytes. */
export type KeyInput = string | Uint8Array;
