import { invalidOption, listOf } from '../base/check.js';
import type { Warn } from '../base/warning.js';
import type { Credential, CredentialSource, KeyInput } from '../crypto/credential.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { CertificateToolkit, CredentialInput, OnOmission } from '../x509/toolkit.js';
import type { UnusableCertificate } from '../x509/unusable.js';
import type { KeyForm } from './presented.js';
import type { Trust, VerifyHook } from './trust.js';

const MAX_KNOWN_KEYS_SIZE = 3072;

interface Sources extends Pick<Trust, 'pins' | 'fingerprints'> {
  readonly certificates?: unknown;
  readonly ca?: KeyInput | readonly KeyInput[] | undefined;
  readonly verify?: VerifyHook | undefined;
}

/** Parses the keys and certificates among the options. */
export function loadCertificates(
  { certificates = [], ca, pins, fingerprints, verify }: Sources,
  needs: CertificateNeeds,
  toolkit: CertificateToolkit,
): Certificates {
  const { crypto, maxChain, inputs, forms, warn } = needs;
  const report: OnOmission = ({ option, what, advice }) =>
    warn(option, `${what}, which is left out. ${advice}`);

  // The entries of `certificates` are the last inputs.
  const first = inputs.length - listOf(certificates).length;
  const credentials = inputs.map(({ cert, key, passphrase }, index) => {
    const prefix = index < first ? '' : `certificates[${index - first}].`;
    return cert === undefined
      ? loadBareKey(toolkit.readKeyPair(key, passphrase, prefix), crypto)
      : loadCredential({ cert, key, passphrase, prefix }, toolkit, crypto, report);
  });
  if (forms.length === 0) return { credentials, trust: undefined };

  const unusableAnchors: UnusableCertificate[] = [];
  const reportAnchor: OnOmission = (omission) => {
    if (omission.unusable) unusableAnchors.push(omission.unusable);
    report(omission);
  };
  const anchors = ca === undefined ? undefined : toolkit.readAnchors(ca, reportAnchor);
  const knownKeys = (needs.knownKeys ?? []).flatMap(({ input, whole }, index) =>
    toolkit.readPublicKeys(input, `outOfBand.keys[${index}]`, report).map((key) => ({ key, whole })),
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
    trust: { toolkit, maxChain, forms, anchors, unusableAnchors, pins, fingerprints, knownKeys, verify },
  };
}

export function loadCredential(
  input: CredentialInput,
  toolkit: CertificateToolkit,
  crypto: CryptoProvider,
  onOmission?: OnOmission,
): Credential {
  const { chain, privateKey } = toolkit.readCredential(input, onOmission);
  return {
    chain: chain.map(({ der }) => der),
    spki: chain[0].publicKey.spki,
    type: privateKey.type,
    sign: crypto.signer(privateKey),
    serves: (host) => toolkit.matchesHost(chain[0], host),
  };
}

function loadBareKey(
  { publicKey, privateKey }: ReturnType<CertificateToolkit['readKeyPair']>,
  crypto: CryptoProvider,
): Credential {
  return {
    chain: [],
    spki: publicKey.spki,
    type: privateKey.type,
    sign: crypto.signer(privateKey),
    serves: () => false,
  };
}

export interface Certificates {
  readonly credentials: readonly Credential[];
  /** How the peer's certificate is judged, or `undefined` if none is wanted. */
  readonly trust: Trust | undefined;
}

export interface CertificateNeeds {
  readonly crypto: CryptoProvider;
  readonly maxChain: number;
  readonly warn: Warn;
  readonly inputs: readonly CredentialSource[];
  /** The forms in which the peer may show a key. */
  readonly forms: readonly KeyForm[];
  readonly knownKeys?: readonly { readonly input: KeyInput; readonly whole: boolean }[] | undefined;
}
