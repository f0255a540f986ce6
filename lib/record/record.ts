import type { Address } from '../base/address.js';
import type { ReceiveInfo, SendOptions } from '../base/sctp.js';

/** The types of record (RFC 5246 §6.2.1, RFC 6520 §6, RFC 9147 §7 and RFC 9853). */
export const ContentType = {
  /** Announces the next keys in 1.2. */
  changeCipherSpec: 20,
  /** Reports an error, or closes the session. */
  alert: 21,
  /** Carries handshake messages, which include tickets and KeyUpdates. */
  handshake: 22,
  /** Carries the application's messages. */
  applicationData: 23,
  /** Carries a heartbeat request or response. */
  heartbeat: 24,
  /** Acknowledges handshake records in DTLS 1.3. */
  ack: 26,
  /** Proves a peer's new address. */
  returnRoutabilityCheck: 27,
} as const;
/** The number of a record's type. */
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
  /** What kind of record this is. */
  readonly type: ContentType;
  /** The content, without the record's header and protection. */
  readonly payload: Uint8Array;
  /** How an outbound message is to travel over SCTP. */
  readonly options?: SendOptions | undefined;
}

export interface RecordHeader {
  /**
   * The type in the record's header. It is 25 for a record of 1.2 with a Connection ID, whose real type is encrypted.
   */
  readonly type: ContentType | typeof TLS12_CID;
  /** The protocol version in the record's header. */
  readonly version: number;
  /** The number of the keys that the record claims to be under. */
  readonly epoch: number;
  /** The record's number within its epoch. */
  readonly sequence: number;
  /** The record's Connection ID, if it has one. */
  readonly connectionId?: Uint8Array | undefined;
}

/** A record as it arrived. Nothing in it is authenticated yet. */
export interface WireRecord extends RecordHeader {
  /** The bytes after the header, still encrypted unless the epoch is 0. */
  readonly payload: Uint8Array;
  /** The address that the datagram came from. */
  readonly from: Address;
  /**
   * The header of a protected record of DTLS 1.3. `epoch` then holds only the two low bits of the epoch, and the real
   * type and sequence number are still hidden.
   */
  readonly unifiedHeader?: Uint8Array | undefined;
  /** The record's place in its datagram, counted from 0. */
  readonly index: number;
  /** On SCTP, how the record travelled. */
  readonly info?: ReceiveInfo | undefined;
}

/** A record that has been decrypted and checked for replay. */
export interface OpenRecord extends Content {
  /**
   * The number of the keys that protected the record. Epoch 0 has no protection, so anyone may have sent its records.
   */
  readonly epoch: number;
  /** The record's number within its epoch. */
  readonly sequence: number;
  /** The address that the record came from. */
  readonly from: Address;
  /** The bytes that the record took on the wire. */
  readonly size: number;
  /** On SCTP, how the record travelled. */
  readonly info?: ReceiveInfo | undefined;
}

export function isContentType(type: number): type is ContentType {
  return (
    type >= ContentType.changeCipherSpec && type <= ContentType.returnRoutabilityCheck && type !== TLS12_CID
  );
}

/** The versions of DTLS count down from 0xffff, as the ones' complement of the version number (RFC 6347 §4.1). */
export function isDtlsVersion(version: number): boolean {
  return version > 0x7fff;
}
