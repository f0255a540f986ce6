import { invalidOption } from '../check.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { Policy } from '../handshake/context.js';
import type { Credential, CredentialSource, KeyInput } from '../identity/credential.js';
import type { KeyForm } from '../identity/presented.js';
import type { Trust } from '../identity/trust.js';
import type { CertificateToolkit, CredentialInput } from '../x509/toolkit.js';

const MAX_KNOWN_KEYS_SIZE = 3072;

interface Sources extends CertificateNeeds, Omit<Trust, 'anchors' | 'knownKeys'> {
  readonly ca: KeyInput | readonly KeyInput[] | undefined;
}

/** Parses the keys and certificates among the options. */
export function loadCertificates(needs: Sources): Certificates {
  const { toolkit, crypto, maxChain, inputs, forms, ca, pins, fingerprints, verify } = needs;
  const credentials = inputs.map(({ cert, key, passphrase }) =>
    cert === undefined
      ? loadBareKey(key, passphrase, toolkit, crypto)
      : loadCredential({ cert, key, passphrase }, toolkit, crypto),
  );
  if (forms.length === 0) return { credentials, trust: undefined };
  const anchors = ca === undefined ? undefined : toolkit.readAnchors(ca);
  const knownKeys = (needs.knownKeys ?? []).flatMap(({ input, whole }, index) =>
    toolkit.readPublicKeys(input, `outOfBand.keys[${index}]`).map((key) => ({ key, whole })),
  );
  if (
    knownKeys.reduce((sum, { key, whole }) => sum + (whole ? key.spki.length : 32), 0) > MAX_KNOWN_KEYS_SIZE
  ) {
    throw invalidOption(
      'outOfBand.keys',
      `takes more than ${MAX_KNOWN_KEYS_SIZE} bytes, which is too much for a hello`,
    );
  }
  return {
    credentials,
    trust: { toolkit, maxChain, forms, anchors, pins, fingerprints, knownKeys, verify },
  };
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
    type: privateKey.type,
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
    type: privateKey.type,
    sign: crypto.signer(privateKey),
    serves: () => false,
  };
}

export type Certificates = Pick<Policy, 'credentials' | 'trust'>;

export interface CertificateNeeds {
  readonly crypto: CryptoProvider;
  readonly maxChain: number;
  readonly inputs: readonly CredentialSource[];
  /** The forms in which the peer may show a key. */
  readonly forms: readonly KeyForm[];
  readonly knownKeys?: readonly { readonly input: KeyInput; readonly whole: boolean }[] | undefined;
}
