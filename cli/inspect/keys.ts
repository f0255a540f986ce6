import { createHash, createPublicKey, type KeyObject, X509Certificate } from 'node:crypto';
import type { Answer } from '../wire/answer.js';

/** A certificate or a raw key that a server has shown. The server chose all of its text. */
export interface ShownKey {
  readonly subject?: string | undefined;
  readonly issuer?: string | undefined;
  /** The subject's alternative names, as in `DNS:gateway.example, IP Address:10.0.0.7`. */
  readonly names?: string | undefined;
  readonly notBefore?: string;
  readonly notAfter?: string;
  readonly keyType?: string | undefined;
  readonly pin?: string;
  /** The PEM is all that is known of a certificate or key that cannot be read. */
  readonly pem: string;
}

const CURVES: Readonly<Record<string, string>> = { prime256v1: 'p256', secp384r1: 'p384', secp521r1: 'p521' };

function describeKey(key: KeyObject): Pick<ShownKey, 'keyType' | 'pin'> {
  const { namedCurve, modulusLength } = key.asymmetricKeyDetails ?? {};
  const curve = namedCurve && (CURVES[namedCurve] ?? namedCurve);
  return {
    keyType: curve ?? [key.asymmetricKeyType, modulusLength].filter(Boolean).join(' '),
    pin: createHash('sha256')
      .update(key.export({ type: 'spki', format: 'der' }))
      .digest('hex'),
  };
}

/** Node gives a line for each attribute, and nothing for an empty name. */
const oneLine = (name: string | undefined): string | undefined => name?.replaceAll('\n', ', ');

function describeCertificate(der: Buffer): Omit<ShownKey, 'pem'> {
  const { subject, issuer, subjectAltName, validFrom, validTo, publicKey } = new X509Certificate(der);
  return {
    subject: oneLine(subject),
    issuer: oneLine(issuer),
    names: subjectAltName,
    notBefore: new Date(validFrom).toISOString(),
    notAfter: new Date(validTo).toISOString(),
    ...describeKey(publicKey),
  };
}

function show(label: string, der: Buffer, describe: (der: Buffer) => Omit<ShownKey, 'pem'>): ShownKey {
  const pem = `-----BEGIN ${label}-----\n${der.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;
  try {
    return { ...describe(der), pem };
  } catch {
    return { pem };
  }
}

/** The server's chain with its own certificate first, or its raw key alone. It is empty under a PSK. */
export function keysIn({ chain, rawKey }: Answer): ShownKey[] {
  if (rawKey === undefined) return chain.map((der) => show('CERTIFICATE', der, describeCertificate));
  return [
    show('PUBLIC KEY', rawKey, (key) => describeKey(createPublicKey({ key, format: 'der', type: 'spki' }))),
  ];
}
