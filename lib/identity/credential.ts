import type { CryptoProvider, KeyKind, Signer } from '../crypto/provider.js';
import type { CertificateToolkit, CredentialInput, KeyInput } from '../x509/toolkit.js';

/** A key of ours, and the means to sign with it. */
export interface Credential {
  /** DER, leaf first. Empty for a key without a certificate. */
  readonly chain: readonly Uint8Array[];
  readonly spki: Uint8Array;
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
    spki: chain[0].publicKey.spki,
    kind: privateKey.kind,
    sign: crypto.signer(privateKey),
    serves: (host) => toolkit.matchesHost(chain[0], host),
  };
}

export function loadBareKey(
  key: KeyInput,
  passphrase: string | undefined,
  toolkit: CertificateToolkit,
  crypto: CryptoProvider,
): Credential {
  const { publicKey, privateKey } = toolkit.readKeyPair(key, passphrase);
  return {
    chain: [],
    spki: publicKey.spki,
    kind: privateKey.kind,
    sign: crypto.signer(privateKey),
    serves: () => false,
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
