import type { Address } from '../base/address.js';
import type { ReceiveInfo, SendOptions } from '../base/sctp.js';

/** RFC 5246 §6.2.1, RFC 6520 §6, RFC 9147 §7 and RFC 9853. */
export const ContentType = {
  changeCipherSpec: 20,
  alert: 21,
  handshake: 22,
  applicationData: 23,
  heartbeat: 24,
  ack: 26,
  returnRoutabilityCheck: 27,
} as const;
export type ContentType = (typeof ContentType)[keyof typeof ContentType];

/** The outer type of a record with a Connection ID, whose real type is inside it (RFC 9146 §4). */
export const TLS12_CID = 25;

/** RFC 6347 §4.1. Newer versions have lower numbers. */
export const DTLS_1_0 = 0xfeff;
export const DTLS_1_2 = 0xfefd;
export const DTLS_1_3 = 0xfefc;

/** The first byte of a unified header (RFC 9147 §4). */
export const Unified = { mask: 0xe0, fixed: 0x20, id: 0x10, long: 0x08, length: 0x04 } as const;

export const RECORD_HEADER_SIZE = 13;
/** RFC 5246 §6.2.1. */
export const MAX_PLAINTEXT = 2 ** 14;
export const MAX_SEQUENCE = 2 ** 48 - 1;

/** What a record carries, unprotected. */
export interface Content {
  readonly type: ContentType;
  readonly payload: Uint8Array;
  /** For a message on its way out over SCTP. */
  readonly options?: SendOptions | undefined;
}

export interface RecordHeader {
  readonly type: ContentType | typeof TLS12_CID;
  readonly version: number;
  readonly epoch: number;
  readonly sequence: number;
  /** Present with the type `TLS12_CID`. */
  readonly connectionId?: Uint8Array | undefined;
}

/** A record as it arrived. Nothing in it is authenticated yet. */
export interface WireRecord extends RecordHeader {
  readonly payload: Uint8Array;
  readonly from: Address;
  /** Of a protected record of DTLS 1.3. `epoch` is then its two low bits, and type and sequence are still hidden. */
  readonly unifiedHeader?: Uint8Array | undefined;
  /** Its place in the datagram, from 0. */
  readonly index: number;
  readonly info?: ReceiveInfo | undefined;
}

/** A record that passed its epoch's checks. Epoch 0 has none, so anyone may have sent those. */
export interface OpenRecord extends Content {
  readonly epoch: number;
  readonly sequence: number;
  readonly from: Address;
  /** The bytes that it took on the wire. */
  readonly size: number;
  readonly info?: ReceiveInfo | undefined;
}

export function isContentType(type: number): type is ContentType {
  return (
    type >= ContentType.changeCipherSpec && type <= ContentType.returnRoutabilityCheck && type !== TLS12_CID
  );
}

/** Those of DTLS count down from 0xffff, as the ones' complement of the version (RFC 6347 §4.1). */
export function isDtlsVersion(version: number): boolean {
  return version > 0x7fff;
}
