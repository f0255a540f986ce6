import { EMPTY } from '../base/bytes.js';
import { readWhole } from '../codec/reader.js';
import { codePoints, struct, vector16, vector24, vector8 } from '../codec/writer.js';
import type { Credential } from '../crypto/credential.js';
import type { KeyType } from '../crypto/provider.js';
import { SIGNATURE_SCHEMES } from '../crypto/signature-schemes.js';
import { type DigitallySigned, readSigned } from '../handshake/signing.js';
import { chainTooLong, type KeyForm } from '../identity/presented.js';
import { type EcdhParams, readEcdhParams } from './ecdh-params.js';

/**
 * Decodes a Certificate (RFC 5246 §7.4.2, or RFC 7250 §3 for a raw key). It is empty if a client has no key to show.
 */
export function decodeCertificate(body: Uint8Array, form: KeyForm, maxChain: number): Uint8Array[] {
  if (form === 'raw-key') {
    return [readWhole(body, 'Certificate', (reader) => reader.vector24())].filter(({ length }) => length > 0);
  }
  return readWhole(body, 'Certificate', (reader) =>
    reader.list(reader.vector24(), (item, index) => {
      if (index < maxChain) return item.vector24(1);
      throw chainTooLong(maxChain);
    }),
  );
}

export function encodeCertificate(
  form: KeyForm,
  { chain, spki }: Pick<Credential, 'chain' | 'spki'> = { chain: [], spki: EMPTY },
): Uint8Array {
  return struct(vector24(form === 'raw-key' ? spki : chain.map((der) => vector24(der))));
}

/** The ServerKeyExchange of a certificate suite (RFC 8422 §5.4). */
export function decodeSignedKeyExchange(
  body: Uint8Array,
): DigitallySigned & { params: EcdhParams; encoded: Uint8Array } {
  return readWhole(body, 'ServerKeyExchange', (reader) => {
    const [params, encoded] = reader.spanned(readEcdhParams);
    return { params, encoded, ...readSigned(reader) };
  });
}

const RSA_SIGN = 1;
/** ecdsa_sign covers EdDSA too (RFC 8422 §5.6). */
const ECDSA_SIGN = 64;

export function certificateTypeOf(type: KeyType): number {
  return type === 'rsa' ? RSA_SIGN : ECDSA_SIGN;
}

/** RFC 5246 §7.4.4. The names of authorities are checked for form, and not used. */
export interface CertificateRequest {
  readonly types: Uint8Array;
  readonly schemes: readonly number[];
}

export function decodeCertificateRequest(body: Uint8Array): CertificateRequest {
  return readWhole(body, 'CertificateRequest', (reader) => {
    const request = { types: reader.vector8(1), schemes: reader.codePoints() };
    reader.list(reader.vector16(), (authority) => authority.vector16(1));
    return request;
  });
}

/** The request names no authority: pins and hooks have none, and the list would tell strangers whom we trust. */
export function encodeCertificateRequest(): Uint8Array {
  return struct(vector8(ECDSA_SIGN, RSA_SIGN), codePoints(SIGNATURE_SCHEMES), vector16());
}
