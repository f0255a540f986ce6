import { EMPTY } from '../bytes.js';
import { type Reader, readWhole } from '../codec/reader.js';
import { codePoints, struct, uint16, uint32, vector16, vector24, vector8 } from '../codec/writer.js';
import type { KeyType } from '../crypto/provider.js';
import { DtlsError } from '../errors.js';
import { SIGNATURE_SCHEMES } from '../handshake/algorithms.js';
import { type DigitallySigned, readSigned } from '../handshake/signing.js';
import { type Suite12, usesEcdhe, usesPsk } from '../handshake/suites.js';
import type { Credential } from '../identity/credential.js';
import { chainTooLong, type KeyForm } from '../identity/presented.js';

/** RFC 5246 §7.4.2, or for a raw key RFC 7250 §3. Either is empty from a client that has nothing to show. */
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

const NAMED_CURVE = 3;

/** RFC 8422 §5.4. */
export interface EcdhParams {
  readonly group: number;
  readonly publicKey: Uint8Array;
}

function readEcdhParams(reader: Reader): EcdhParams {
  if (reader.uint8() !== NAMED_CURVE) {
    throw new DtlsError('illegal_parameter', 'The server sent an explicit curve.');
  }
  return { group: reader.uint16(), publicKey: reader.vector8(1) };
}

export function encodeEcdhParams({ group, publicKey }: EcdhParams): Uint8Array {
  return struct(NAMED_CURVE, uint16(group), vector8(publicKey));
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

/** The ServerKeyExchange of a PSK suite (RFC 5489 §2). Its identity hint is ignored (RFC 4279 §5.2). */
export function decodePskKeyExchange(body: Uint8Array, suite: Suite12): EcdhParams | undefined {
  return readWhole(body, 'ServerKeyExchange', (reader) => {
    reader.vector16();
    return usesEcdhe(suite) ? readEcdhParams(reader) : undefined;
  });
}

export function encodePskKeyExchange(params: EcdhParams): Uint8Array {
  return struct(vector16(), encodeEcdhParams(params));
}

/** RFC 4279 §2, RFC 5489 §2 and RFC 8422 §5.7. A field is present if the suite has a use for it. */
export interface ClientKeyExchange {
  readonly identity: Uint8Array | undefined;
  readonly publicKey: Uint8Array | undefined;
}

/** A field that the suite lacks reads as empty. */
export function decodeClientKeyExchange(
  body: Uint8Array,
  suite: Suite12,
): Record<keyof ClientKeyExchange, Uint8Array> {
  return readWhole(body, 'ClientKeyExchange', (reader) => ({
    identity: usesPsk(suite) ? reader.vector16() : EMPTY,
    publicKey: usesEcdhe(suite) ? reader.vector8(1) : EMPTY,
  }));
}

export function encodeClientKeyExchange({ identity, publicKey }: ClientKeyExchange): Uint8Array {
  return struct(identity ? vector16(identity) : EMPTY, publicKey ? vector8(publicKey) : EMPTY);
}

const RSA_SIGN = 1;
/** It covers EdDSA too (RFC 8422 §5.6). */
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

/** It names no authority: pins and hooks have none, and the list would tell strangers whom we trust. */
export function encodeCertificateRequest(): Uint8Array {
  return struct(vector8(ECDSA_SIGN, RSA_SIGN), codePoints(SIGNATURE_SCHEMES), vector16());
}

/** RFC 5077 §3.3. */
export interface NewSessionTicket {
  /** In milliseconds, or 0 if the server does not say. */
  readonly lifetime: number;
  readonly ticket: Uint8Array;
}

export function decodeNewSessionTicket(body: Uint8Array): NewSessionTicket {
  return readWhole(body, 'NewSessionTicket', (reader) => ({
    lifetime: reader.uint32() * 1000,
    ticket: reader.vector16(),
  }));
}

export function encodeNewSessionTicket({ lifetime, ticket }: NewSessionTicket): Uint8Array {
  return struct(uint32(Math.floor(lifetime / 1000)), vector16(ticket));
}
