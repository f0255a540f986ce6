import { EMPTY } from '../base/bytes.js';
import { readWhole } from '../codec/reader.js';
import { struct, uint32, vector16, vector8 } from '../codec/writer.js';
import { type Suite12, usesEcdhe, usesPsk } from '../messages/suites.js';
import { type EcdhParams, encodeEcdhParams, readEcdhParams } from './ecdh-params.js';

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
