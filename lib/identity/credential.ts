import type { CryptoProvider, KeyKind, Signer } from '../crypto/provider.js';
import type { CertificateToolkit, CredentialInput } from '../x509/toolkit.js';

/** A certificate chain of ours, and the means to sign for it. */
export interface Credential {
  /** DER, leaf first. */
  readonly chain: readonly Uint8Array[];
  readonly kind: KeyKind;
  readonly sign: Signer;
  serves(host: string): boolean;
}

export function loadCredential(
  input: CredentialInput,
  toolkit: CertificateToolkit,
  crypto: CryptoProvider,
): Credential {
  const { chain, privateKey } = toolkit.readCredential(input);
  return {
    chain: chain.map(({ der }) => der),
    kind: privateKey.kind,
    sign: crypto.signer(privateKey),
    serves: (host) => toolkit.matchesHost(chain[0], host),
  };
}

/** Those that carry the name, or else all of them: the client then judges what it gets (RFC 6066 §3). */
export function credentialsFor(
  all: readonly Credential[],
  servername: string | undefined,
): readonly Credential[] {
  const named = servername === undefined || all.length < 2 ? [] : all.filter((one) => one.serves(servername));
  return named.length > 0 ? named : all;
}
