import type { DtlsError } from '../base/errors.js';
import type { Task } from '../base/task.js';
import type {
  Credential,
  CredentialOptions,
  KeyInput,
  PrivateKeyInput,
  SignHook,
} from '../crypto/credential.js';
import type { CryptoProvider, KeyType, PrivateKey, PublicKey } from '../crypto/provider.js';
import type { KeyHandle, OriginCertificate } from '../origin-bound/store.js';
import type { Crl } from './crl.js';
import { SelfSigned } from './self-signed-pair.js';
import type { UnusableCertificate } from './unusable.js';

/** An X.509 certificate, as plain data. */
export interface Certificate {
  /** The whole certificate, in DER. */
  readonly der: Uint8Array;
  /** The subject's distinguished name, as in `CN=device-7, O=Example`. */
  readonly subject: string;
  /**
   * The subject's common name, unescaped. Of several it is the last, which is the most specific. A name that is marked
   * as UTF-8, and is not, is read as Latin-1.
   */
  readonly commonName: string | undefined;
  /** @internal What `peer.name` is once an authority has vouched for it. Empty if no name will do. */
  readonly peerName: string;
  /** The issuer's distinguished name, in the form of `subject`. */
  readonly issuer: string;
  /** In lower-case hex. */
  readonly serialNumber: string;
  /** When it becomes valid, in milliseconds since 1970. */
  readonly notBefore: number;
  /** When it expires, in milliseconds since 1970. */
  readonly notAfter: number;
  /** The DNS names among the subject's alternative names. */
  readonly dnsNames: readonly string[];
  /** The IP addresses among the subject's alternative names. */
  readonly ipAddresses: readonly string[];
  readonly publicKey: PublicKey;
}

export interface CredentialInput extends CredentialOptions {
  /** What comes before the names of these options in a message, as in `certificates[1].`. */
  readonly prefix?: string | undefined;
}

/** A part of a file that is not used. The reader of each option decides whether that is an error or a warning. */
export interface Omission {
  readonly option: string;
  /** As in "holds a revocation list (block 2)". */
  readonly what: string;
  readonly advice: string;
  /** The part cannot be read, so there is no telling what it was. */
  readonly isDamage?: true;
  readonly unusable?: UnusableCertificate;
}

export type OnOmission = (omission: Omission) => void;

export type Chain = readonly [leaf: Certificate, ...issuers: Certificate[]];

/** The role of the side that shows a certificate. */
export type Purpose = 'server' | 'client';

/** The option `crl`. */
export interface Crls {
  /** By the name of their issuer, in the form of `comparableName`. */
  readonly byIssuer: ReadonlyMap<string, readonly Crl[]>;
  /** The certificates of keys that a CA keeps for signing its CRLs. */
  readonly signers: readonly Certificate[];
}

export interface PathQuery {
  /** As the peer sent it: the leaf, then the others in any order. */
  readonly chain: Chain;
  readonly anchors: readonly Certificate[];
  /** What was left out of `anchors` and of `chain`. It only serves to say why there is no path. */
  readonly unusable?: {
    readonly anchors: readonly UnusableCertificate[];
    readonly chain: readonly UnusableCertificate[];
  };
  readonly crls?: Crls | undefined;
  readonly purpose: Purpose;
  readonly now: number;
  readonly crypto: CryptoProvider;
}

export type RevocationQuery = Pick<PathQuery, 'anchors' | 'now' | 'crypto'> & { readonly crls: Crls };

/** The options of {@link selfSigned}. */
export interface SelfSignedOptions {
  /** The host names and IP addresses that it is for. The first is also the common name. Default: `['localhost']`. */
  readonly names?: readonly string[] | undefined;
  /** The type of the new key. Default: `p256`. */
  readonly keyType?: KeyType | undefined;
  /** How long it is valid from now, in milliseconds, from a second to 1,000 years. Default: a year. */
  readonly lifetime?: number | undefined;
}

export interface OriginRequest extends Pick<OriginCertificate, 'origin' | 'keyType'> {
  /** Whether the key stays inside WebCrypto, and is never extractable. Default: `false`. */
  readonly keyAsHandle?: boolean;
  readonly now: number;
  readonly lifetime: number;
}

/**
 * Everything that needs the X.509 library, behind one interface so that it is loaded only when a
 * certificate is in play. Its methods take only certificates that it has read itself.
 */
export interface CertificateToolkit {
  /** Reads a peer's certificate. Throws `certificate_malformed` or `certificate_unsupported`. */
  parse(der: Uint8Array): Certificate;
  /** Reads the `ca` option. Throws `invalid_credential`. */
  readAnchors(input: KeyInput | readonly KeyInput[], onOmission?: OnOmission, peer?: Purpose): Certificate[];
  /** Reads the `crl` option. Throws `invalid_credential`. */
  readCrls(input: KeyInput | readonly KeyInput[], onOmission?: OnOmission): Crls;
  /** Reads a key and its chain, and checks that they belong together. Throws `invalid_credential`. */
  readCredential(
    input: CredentialInput,
    onOmission?: OnOmission,
  ): { chain: Chain; privateKey: PrivateKey | SignHook };
  /** Reads a private key that has no certificate. Throws `invalid_credential`. */
  readKeyPair(
    key: PrivateKeyInput | undefined,
    passphrase: string | undefined,
    prefix?: string,
  ): { publicKey: PublicKey; privateKey: PrivateKey };
  /** Reads the public keys that a user trusts, or takes them from certificates. Throws `invalid_credential`. */
  readPublicKeys(input: KeyInput, option: string, onOmission?: OnOmission): PublicKey[];
  /** Reads a peer's DER SubjectPublicKeyInfo. Throws `certificate_malformed` or `certificate_unsupported`. */
  parsePublicKey(spki: Uint8Array): PublicKey;
  /** A certificate's key, as it is shown without the certificate. */
  asBareKey(key: PublicKey): PublicKey;
  /**
   * Checks that a certificate is version 3, is signed by its own key, and has the critical origin-bound
   * extension, whose text it returns. Names and dates do not matter. Throws a `certificate_*` error.
   */
  readOrigin(certificate: Certificate, crypto: CryptoProvider): Task<string>;
  /** Makes a new key and an origin-bound certificate for it (draft-balfanz-tls-obc-00 §2.1). */
  issueOriginBound(request: OriginRequest, crypto: CryptoProvider): Promise<OriginCertificate>;
  /** Pairs a DER certificate with a key inside WebCrypto. Rejects if they do not belong together. */
  loadKeyHandle(cert: Uint8Array, key: KeyHandle, crypto: CryptoProvider): Promise<Credential>;
  /** Finds a valid path (RFC 5280 §6), leaf first and anchor last. Throws a `certificate_*` error or `revocation_unknown`. */
  validatePath(query: PathQuery): Task<Chain>;
  /** Returns an error unless every certificate of a valid path is shown not to be revoked. */
  revocationFault(path: Chain, query: RevocationQuery): Task<DtlsError | undefined>;
  /** Whether the certificate is for this host name or IP address (RFC 6125). */
  matchesHost(certificate: Certificate, host: string): boolean;
  selfSigned(options: SelfSignedOptions, now: number, crypto: CryptoProvider): Promise<SelfSigned>;
}
