import { loadCertificateToolkit, publicKeyCode } from '#platform';
import { copyBytes, isBytes, utf8ToBytes } from '../base/bytes.js';
import { checkKeys, checkType, invalidOption, listOf } from '../base/check.js';
import { andThen } from '../base/task.js';
import type { CredentialOptions, KeyInput } from '../crypto/credential.js';
import type { Certificates, CertificateNeeds } from '../identity/load-certificates.js';
import { readFingerprints, readPins } from '../identity/peer-hashes.js';
import type { KeyForm } from '../identity/presented.js';
import { type ClientPsk, isPskKey, MAX_PSK_FIELD } from '../identity/psk.js';
import type { VerifyHook } from '../identity/trust.js';
import type { CertificateToolkit } from '../x509/toolkit.js';

/** A pre-shared key. A text identity is sent as UTF-8. */
export interface Psk {
  readonly identity: string | Uint8Array;
  readonly key: Uint8Array;
}

export interface CertificateOptions extends CredentialOptions {
  /** More of the same. The one is used that fits the peer's algorithms and, on a server, its SNI name. */
  readonly certificates?: readonly CredentialOptions[] | undefined;
  /** The authorities that the peer's chain must lead to. There is no built-in list. */
  readonly ca?: KeyInput | readonly KeyInput[] | undefined;
  /** Revocation lists. With this, each certificate of the peer's chain needs a current one from its issuer. */
  readonly crl?: KeyInput | readonly KeyInput[] | undefined;
  /** The keys that the peer may have, each as the SHA-256 of its SubjectPublicKeyInfo, in hex. */
  readonly pin?: string | readonly string[] | undefined;
  /** The certificates that the peer may have, each as in SDP: `sha-256 AB:CD:…`. */
  readonly fingerprint?: string | readonly string[] | undefined;
  readonly verify?: VerifyHook | undefined;
  /** Shows our key, and takes the peer's, without a certificate where the peer can (RFC 7250). Default: `false`. */
  readonly rawKey?: boolean | undefined;
}

/**
 * What a value of `credentials` may hold. An option that it leaves out, or gives as `undefined`, stays as it was. But `cert`,
 * `key`, `pfx`, `sign` and `certificates` are replaced together, so give `key` with `cert`.
 */
export type CredentialUpdate<Options extends CertificateOptions & { readonly psk?: unknown }> = Pick<
  Options,
  'cert' | 'key' | 'pfx' | 'passphrase' | 'sign' | 'certificates' | 'ca' | 'crl' | 'psk'
>;

const CREDENTIAL_KEYS = ['cert', 'key', 'pfx', 'passphrase', 'sign'] as const;

export const CERTIFICATE_KEYS = [
  ...CREDENTIAL_KEYS,
  'certificates',
  'ca',
  'crl',
  'pin',
  'fingerprint',
  'verify',
  'rawKey',
];

export function readPsk(psk: Psk, option = 'psk'): ClientPsk {
  checkKeys(option, psk, ['identity', 'key']);
  const identity = typeof psk.identity === 'string' ? utf8ToBytes(psk.identity) : psk.identity;
  if (!isBytes(identity) || identity.length > MAX_PSK_FIELD) {
    throw invalidOption(
      `${option}.identity`,
      `must be a string or Uint8Array of at most ${MAX_PSK_FIELD} bytes`,
    );
  }
  if (!isPskKey(psk.key)) {
    throw invalidOption(
      `${option}.key`,
      `must be a Uint8Array of 1 to ${MAX_PSK_FIELD} bytes. Decode a key that is in hex`,
    );
  }
  return { identity: copyBytes(identity), key: copyBytes(psk.key) };
}

export function judgesCertificates({ ca, pin, fingerprint, verify }: CertificateOptions): boolean {
  return [ca, pin, fingerprint, verify].some((check) => check !== undefined);
}

/** `allowsBareKeys` says that the options give a use to a key without a certificate. */
export function credentialInputs(options: CertificateOptions, allowsBareKeys: boolean): CredentialOptions[] {
  const { cert, key, pfx, sign, passphrase, certificates = [] } = options;
  const more = listOf(certificates);
  for (const one of more) checkKeys('certificates[]', one, CREDENTIAL_KEYS);
  const inputs = [...((cert ?? key ?? pfx ?? sign ?? passphrase) === undefined ? [] : [options]), ...more];
  if (inputs.every((one) => (one.cert ?? one.pfx ?? (allowsBareKeys ? one.key : undefined)) !== undefined)) {
    return inputs;
  }
  throw invalidOption('cert', 'must be given with a key, unless that is for rawKey or outOfBand');
}

/**
 * The forms that the checks can judge. A raw key has nothing for `ca` or `fingerprint` to look at. Beside
 * another form, `verify` only narrows that one: a hook that is a deny list must not open a second door.
 */
export function inBandForms(options: CertificateOptions, hasOtherForm: boolean, insecure = false): KeyForm[] {
  checkType('rawKey', options.rawKey, 'boolean');
  if (!insecure && !judgesCertificates(hasOtherForm ? { ...options, verify: undefined } : options)) return [];
  return options.rawKey && options.ca === undefined && options.fingerprint === undefined
    ? ['raw-key', 'x509']
    : ['x509'];
}

/** Reads our keys, and the means to judge the peer's. The result is a promise only where that code is loaded on demand. */
export function readCertificates(
  options: CertificateOptions,
  needs: CertificateNeeds,
): Certificates | Promise<Certificates> {
  const { pin, fingerprint, verify } = options;
  checkType('verify', verify, 'function');
  if (options.crl !== undefined && options.ca === undefined) throw invalidOption('crl', 'needs ca');
  const pins = pin === undefined ? undefined : readPins(pin);
  const fingerprints = fingerprint === undefined ? undefined : readFingerprints(fingerprint, needs.warn);
  if (needs.inputs.length === 0 && needs.forms.length === 0) return { credentials: [], trust: undefined };
  return andThen<CertificateToolkit, Certificates>(loadCertificateToolkit(), (toolkit) =>
    publicKeyCode().loadCertificates({ ...options, pins, fingerprints }, needs, toolkit),
  );
}
