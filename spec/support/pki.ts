import 'reflect-metadata';
import type * as X509 from '@peculiar/x509';
import { createHash, webcrypto } from 'node:crypto';
import { createRequire } from 'node:module';

/**
 * Required, as the Node platform does it. An import can give a second copy, and two copies overwrite each
 * other's algorithms in the one container that they share.
 */
export const x509: typeof X509 = createRequire(import.meta.url)('@peculiar/x509');

export type KeyType = 'p256' | 'p384' | 'p521' | 'ed25519' | 'rsa';

/** A certificate with its key. `cert`, `key` and `chain` are PEM. */
export interface Issued {
  cert: string;
  key: string;
  /** The certificate and its intermediates, without the root. */
  chain: string;
  /** The SHA-256 of the SubjectPublicKeyInfo, in hex. */
  pin: string;
  der: Uint8Array;
  subject: X509.Name;
  keys: CryptoKeyPair;
  /** What a certificate issued by this one appends to its chain. */
  intermediates: string;
}

export interface CertificateOptions {
  /** In hex. */
  serialNumber?: string;
  /** The common name. */
  name?: string;
  /** The whole subject, in place of `name`. */
  subject?: string | X509.Name;
  /** Host names and IP addresses, or any other alternative name as `{ type, value }`. */
  names?: (string | X509.JsonGeneralName)[];
  keyType?: KeyType;
  /** An existing key pair, in place of a fresh one. */
  keys?: CryptoKeyPair;
  notBefore?: Date | number;
  notAfter?: Date | number;
  /** `null` leaves the extension out. */
  keyUsage?: X509.KeyUsageFlags | null;
  extendedKeyUsage?: string[];
  /** Whether basic constraints say CA. `null` leaves the extension out. */
  ca?: boolean | null;
  pathLength?: number;
  extensions?: X509.Extension[];
  /** The hash of the issuer's signature. Default: SHA-256. */
  hash?: string;
  /** Makes an RSA issuer sign with PSS, with a salt of this length. */
  pssSalt?: number;
  /** Makes the certificate about this many bytes larger. */
  padding?: number;
}

const subtle = webcrypto.subtle as SubtleCrypto;

/** Under the enterprise number that RFC 5612 reserves for examples. */
const PADDING_OID = '1.3.6.1.4.1.32473.1';

const KEY_ALGORITHMS = {
  p256: { name: 'ECDSA', namedCurve: 'P-256' },
  p384: { name: 'ECDSA', namedCurve: 'P-384' },
  p521: { name: 'ECDSA', namedCurve: 'P-521' },
  ed25519: { name: 'Ed25519' },
  rsa: {
    name: 'RSASSA-PKCS1-v1_5',
    modulusLength: 2048,
    publicExponent: Uint8Array.of(1, 0, 1),
    hash: 'SHA-256',
  },
};

let serial = 0;

/** A root, or an intermediate if it has an `issuer`. */
export function authority({ issuer, ...options }: CertificateOptions & { issuer?: Issued } = {}) {
  return create(issuer, {
    name: `Test CA ${++serial}`,
    ca: true,
    keyUsage: x509.KeyUsageFlags.keyCertSign,
    ...options,
  });
}

/** A leaf for servers and clients alike. Without `ca` it is self-signed. */
export function issue(ca: Issued | undefined, options: CertificateOptions = {}) {
  const { names = ['localhost', '127.0.0.1', '::1'] } = options;
  return create(ca, {
    name: names.find((name) => typeof name === 'string') ?? 'Test leaf',
    ca: false,
    keyUsage: x509.KeyUsageFlags.digitalSignature,
    ...options,
    names,
  });
}

/** `parameters` overrides those of the key type, as in `{ modulusLength: 1024 }`. */
export function generateKeys(keyType: KeyType = 'p256', parameters = {}) {
  const algorithm = { ...KEY_ALGORITHMS[keyType], ...parameters };
  return subtle.generateKey(algorithm, true, ['sign', 'verify']) as Promise<CryptoKeyPair>;
}

async function create(issuer: Issued | undefined, options: CertificateOptions): Promise<Issued> {
  const keys = options.keys ?? (await generateKeys(options.keyType));
  const subject =
    options.subject instanceof x509.Name
      ? options.subject
      : new x509.Name(options.subject ?? [{ CN: [{ utf8String: options.name }] }]);
  const certificate = await x509.X509CertificateGenerator.create({
    serialNumber: options.serialNumber ?? (0x10000000 + ++serial).toString(16),
    subject,
    issuer: issuer?.subject ?? subject,
    notBefore: new Date(options.notBefore ?? 0),
    notAfter: new Date(options.notAfter ?? Date.UTC(2099, 0)),
    publicKey: keys.publicKey,
    extensions: extensionsOf(options),
    ...(await signing((issuer?.keys ?? keys).privateKey, options)),
  });
  const cert = `${certificate.toString('pem').trim()}\n`;
  const chain = cert + (issuer?.intermediates ?? '');
  const pkcs8 = await subtle.exportKey('pkcs8', keys.privateKey);
  return {
    cert,
    key: `${x509.PemConverter.encode(pkcs8, 'PRIVATE KEY').trim()}\n`,
    chain,
    pin: createHash('sha256').update(new Uint8Array(certificate.publicKey.rawData)).digest('hex'),
    der: new Uint8Array(certificate.rawData),
    subject,
    keys,
    intermediates: issuer ? chain : '',
  };
}

async function signing(key: CryptoKey, { hash = 'SHA-256', pssSalt }: CertificateOptions) {
  if (!key.algorithm.name.startsWith('RSA')) {
    return { signingKey: key, signingAlgorithm: { name: key.algorithm.name, hash } };
  }
  // WebCrypto ties an RSA key to one padding and one hash.
  const signingAlgorithm =
    pssSalt === undefined
      ? { name: 'RSASSA-PKCS1-v1_5', hash }
      : { name: 'RSA-PSS', hash, saltLength: pssSalt };
  const pkcs8 = await subtle.exportKey('pkcs8', key);
  const signingKey = await subtle.importKey('pkcs8', pkcs8, signingAlgorithm, false, ['sign']);
  return { signingKey, signingAlgorithm };
}

function extensionsOf(options: CertificateOptions) {
  const { ca, pathLength, keyUsage, extendedKeyUsage, names = [], padding, extensions = [] } = options;
  return [
    typeof ca === 'boolean' && new x509.BasicConstraintsExtension(ca, pathLength, true),
    typeof keyUsage === 'number' && new x509.KeyUsagesExtension(keyUsage, true),
    extendedKeyUsage && new x509.ExtendedKeyUsageExtension(extendedKeyUsage),
    names.length > 0 && new x509.SubjectAlternativeNameExtension(names.map(generalName)),
    padding && new x509.Extension(PADDING_OID, false, new Uint8Array(padding).fill(0xff)),
    ...extensions,
  ].filter((extension) => extension instanceof x509.Extension);
}

function generalName(name: string | X509.JsonGeneralName): X509.JsonGeneralName {
  if (typeof name !== 'string') return name;
  return { type: /:|^[\d.]+$/.test(name) ? 'ip' : 'dns', value: name };
}
