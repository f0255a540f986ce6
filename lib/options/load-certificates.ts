import { loadBareKey, loadCredential } from '../identity/credential.js';
import type { Trust } from '../identity/trust.js';
import { invalidOption } from './check.js';
import type { CertificateNeeds, CertificateOptions, Certificates } from './identity.js';

const MAX_KNOWN_KEYS_SIZE = 3072;

type Sources = CertificateNeeds & Pick<CertificateOptions, 'ca'> & Omit<Trust, 'anchors' | 'knownKeys'>;

/** Parses the keys and certificates among the options. */
export function loadCertificates(needs: Sources): Certificates {
  const { toolkit, code, crypto, maxChain, inputs, forms, ca, pins, fingerprints, verify } = needs;
  const credentials = inputs.map(({ cert, key, passphrase }) =>
    cert === undefined
      ? loadBareKey(key ?? '', passphrase, toolkit, crypto)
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
    trust: { toolkit, code, maxChain, forms, anchors, pins, fingerprints, knownKeys, verify },
  };
}
