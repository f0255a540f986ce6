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

/** A pre-shared key, with the identity by which a server finds it. */
export interface Psk {
  /**
   * The name of the key, of at most 65,535 bytes. Text is sent as UTF-8. It travels in the clear. A client whose
   * identity is empty or longer than 512 bytes speaks only 1.2, because 1.3 carries the identity in its hello.
   */
  readonly identity: string | Uint8Array;
  /**
   * The secret, of 1 to 65,535 bytes. Use 16 or more random bytes, because a password can be guessed offline from one
   * recorded handshake. {@link fromHex} decodes a key that is written in hex. In 1.3 the key is used with SHA-256.
   */
  readonly key: Uint8Array;
}

export interface CertificateOptions extends CredentialOptions {
  /**
   * Further certificates of this side, each with its key. A server takes the first that fits the client's algorithms,
   * among those that have the name which the client sent with SNI, or among all if none has that name. A client takes
   * the first that fits the server's algorithms. Only the leaf's key decides whether a certificate fits, and not what
   * its chain is signed with.
   */
  readonly certificates?: readonly CredentialOptions[] | undefined;
  /**
   * The certificates of the authorities that this side trusts. The peer's chain must have a valid path to one of them.
   * There is no built-in list. A client also checks that the certificate is for {@link ClientOptions.servername}. On a
   * server, this option makes it ask clients for a certificate.
   *
   * `docs/reference/identities.md` has the rules of a valid path.
   */
  readonly ca?: KeyInput | readonly KeyInput[] | undefined;
  /**
   * Certificate revocation lists, in PEM or DER. It needs `ca`. Each certificate of the peer's path then needs a
   * current list from its issuer, or the peer is refused. The library fetches no list, so give it new ones through
   * {@link ClientOptions.credentials} before the old ones go stale. Default: revocation is not checked.
   *
   * `docs/reference/identities.md` says which lists count.
   */
  readonly crl?: KeyInput | readonly KeyInput[] | undefined;
  /**
   * The keys that the peer may have, each as the SHA-256 of its SubjectPublicKeyInfo, in hex. A pin accepts a raw key,
   * or a certificate with that key, whatever its names and dates. Any other key fails with `pin_mismatch`, and the
   * message gives its pin.
   */
  readonly pin?: string | readonly string[] | undefined;
  /**
   * The certificates that the peer may have, each as its hash in the form of SDP: `sha-256 AB:CD:…`. This is how WebRTC
   * peers trust each other. The hash may be SHA-256, SHA-384 or SHA-512. Any other certificate fails with
   * `pin_mismatch`.
   */
  readonly fingerprint?: string | readonly string[] | undefined;
  /**
   * Your own check of a peer that shows a certificate or a key. It runs last, and is not called for a PSK. Without
   * `ca`, only the leaf's key is proven: its names and the rest of the chain are the peer's own claim.
   */
  readonly verify?: VerifyHook | undefined;
  /**
   * Shows this side's key without a certificate, and takes the peer's key in the same form, wherever the peer can do so
   * too (RFC 7250). Either direction works alone. Default: `false`.
   *
   * `key` then needs no `cert`, but with `cert` this side can fall back to X.509. A raw key is judged by `pin` and
   * `verify`, and a side that has `ca` or `fingerprint` does not accept one.
   *
   * @example
   * dtlsServer({ rawKey: true, key: gatewayKey, pin: devicePins });
   * dtlsClient({ rawKey: true, key: deviceKey, pin: gatewayPin });
   */
  readonly rawKey?: boolean | undefined;
}

/**
 * One value of the option `credentials`, which changes keys, certificates and trust while a client or server runs.
 * `docs/guides/rotating-keys.md` has a whole program.
 *
 * - Nothing begins before the first value, so that no peer gets in before `ca` or `crl` has come. To begin with the
 *   other options alone, use `startWith({})`. If the first value is bad, the client or server errors.
 * - An option that a value leaves out, or gives as `undefined`, stays as it was. But `cert`, `key`, `pfx`, `sign` and
 *   `certificates` are replaced together, so give `key` with `cert`.
 * - New handshakes use the latest value. A live session goes on, unless a new `crl` revokes its peer: then it closes
 *   with `certificate_revoked`.
 * - A stale list, a new `ca` or a removed PSK ends a live session only if that session renegotiates in 1.2. In a
 *   renegotiation this side shows the certificate that the session began with, since the peer would refuse another.
 * - A later value that is bad changes nothing, and gives the warning `credentials_refused`. So does an error of the
 *   Observable, after which no more values come.
 * - A client that connects again begins with the values that it has had so far. It misses those that a plain `Subject`
 *   emits between two connections, so use an Observable that replays.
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
      `must be a Uint8Array of 1 to ${MAX_PSK_FIELD} bytes. Decode a key that is in hex with fromHex`,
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
 * Returns the key forms that the options can judge. A raw key has nothing for `ca` or `fingerprint` to look at. With
 * `hasOtherForm`, `verify` alone adds no form: a hook that is only a deny list must not let other keys in.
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
