import { checkType, invalidOption, listOf } from '../base/check.js';
import type { Warn } from '../base/warning.js';
import {
  type Credential,
  type CredentialOptions,
  type KeyInput,
  OWN_KEYS,
  signingWith,
} from '../crypto/credential.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { CertificateToolkit, CredentialInput, OnOmission, Purpose } from '../x509/toolkit.js';
import type { UnusableCertificate } from '../x509/unusable.js';
import { hookSigner } from './sign-hook.js';
import type { KeyForm } from './presented.js';
import type { Trust, VerifyHook } from './trust.js';

const MAX_KNOWN_KEYS_SIZE = 3072;

interface Sources extends Pick<Trust, 'pins' | 'fingerprints'> {
  readonly certificates?: unknown;
  readonly ca?: KeyInput | readonly KeyInput[] | undefined;
  readonly crl?: KeyInput | readonly KeyInput[] | undefined;
  readonly verify?: VerifyHook | undefined;
}

/** Parses the keys and certificates among the options. */
export function loadCertificates(
  { certificates = [], ca, crl, pins, fingerprints, verify }: Sources,
  needs: CertificateNeeds,
  toolkit: CertificateToolkit,
): Certificates {
  const { crypto, maxChain, inputs, forms, warn } = needs;
  const report: OnOmission = ({ option, what, advice }) =>
    warn(option, `${what}, which is left out. ${advice}`);

  // The entries of `certificates` are the last inputs.
  const first = inputs.length - listOf(certificates).length;
  const kept = keptOf(needs);
  const credentials =
    kept.credentials ??
    inputs.map((input, index) => {
      const prefix = index < first ? '' : `certificates[${index - first}].`;
      return loadCredential({ ...input, prefix }, toolkit, crypto, report);
    });
  if (forms.length === 0) return { credentials, trust: undefined };

  const unusableAnchors: UnusableCertificate[] = [...(kept.ca?.unusableAnchors ?? [])];
  const reportAnchor: OnOmission = (omission) => {
    if (omission.unusable) unusableAnchors.push(omission.unusable);
    report(omission);
  };
  const anchors =
    ca === undefined ? undefined : (kept.ca?.anchors ?? toolkit.readAnchors(ca, reportAnchor, needs.peer));
  const crls = crl === undefined ? undefined : (kept.crls ?? toolkit.readCrls(crl, report));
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
    trust: {
      toolkit,
      maxChain,
      forms,
      anchors,
      unusableAnchors,
      crls,
      pins,
      fingerprints,
      knownKeys,
      verify,
    },
  };
}

/** Returns the parts of the previous policy that an update of `credentials` leaves as they were. */
function keptOf({ rotation }: CertificateNeeds) {
  if (!rotation) return {};
  const { previous, update } = rotation;
  const keepsOwn = previous.credentials.length > 0 && OWN_KEYS.every((name) => update[name] === undefined);
  return {
    credentials: keepsOwn ? previous.credentials : undefined,
    ca: update.ca === undefined ? previous.trust : undefined,
    crls: update.crl === undefined ? previous.trust?.crls : undefined,
  };
}

export function loadCredential(
  input: CredentialInput,
  toolkit: CertificateToolkit,
  crypto: CryptoProvider,
  onOmission?: OnOmission,
): Credential {
  const { cert, pfx, key, sign, prefix = '' } = input;
  checkType(`${prefix}sign`, sign, 'function');
  if (pfx !== undefined && (cert ?? key ?? sign) !== undefined) {
    throw invalidOption(
      `${prefix}pfx`,
      'holds both the certificate and the key, so it contradicts cert, key and sign',
    );
  }
  if (sign && key !== undefined) {
    throw invalidOption(`${prefix}sign`, 'takes the place of key, so give only one');
  }
  if ((cert ?? pfx) === undefined) {
    const { publicKey, privateKey } = toolkit.readKeyPair(key, input.passphrase, prefix);
    const { type, spki } = publicKey;
    return { chain: [], spki, type, sign: signingWith(crypto.signer(privateKey)), serves: () => false };
  }

  const { chain, privateKey } = toolkit.readCredential(input, onOmission);
  const [leaf] = chain;
  const option = `${prefix}${sign ? 'sign' : 'key'}`;
  return {
    chain: chain.map(({ der }) => der),
    spki: toolkit.asBareKey(leaf.publicKey).spki,
    type: leaf.publicKey.type,
    sign:
      typeof privateKey === 'function'
        ? hookSigner(option, privateKey, leaf.publicKey, crypto)
        : signingWith(crypto.signer(privateKey)),
    serves: (host) => toolkit.matchesHost(leaf, host),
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
  readonly inputs: readonly CredentialOptions[];
  readonly rotation?:
    | {
        readonly previous: Certificates;
        readonly update: CredentialOptions & Pick<Sources, 'certificates' | 'ca' | 'crl'>;
      }
    | undefined;
  /** The peer's role. */
  readonly peer: Purpose;
  /** The forms in which the peer may show a key. */
  readonly forms: readonly KeyForm[];
  readonly knownKeys?: readonly { readonly input: KeyInput; readonly whole: boolean }[] | undefined;
}
