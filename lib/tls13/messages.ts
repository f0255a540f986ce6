import { hexToBytes } from '@noble/hashes/utils.js';
import { DtlsError } from '../base/errors.js';
import { type Reader, readWhole } from '../codec/reader.js';
import { struct, uint32, vector16, vector8 } from '../codec/writer.js';
import { readOpenBlock } from './extensions.js';

/** A ServerHello with this random, the SHA-256 of "HelloRetryRequest", is a HelloRetryRequest (RFC 8446 §4.1.3). */
export const RETRY_RANDOM = hexToBytes('cf21ad74e59a6111be1d8c021e65b891c2a211167abb8c5e079e09e2c8a8339c');

/** RFC 8446 §4.6.1. We send no early data, and so ignore a ticket's early_data extension. */
export interface NewSessionTicket {
  /** In milliseconds. */
  readonly lifetime: number;
  readonly ageAdd: number;
  readonly nonce: Uint8Array;
  readonly ticket: Uint8Array;
}

export function decodeNewSessionTicket(body: Uint8Array): NewSessionTicket {
  return readWhole(body, 'NewSessionTicket', (reader) => {
    const issued = {
      lifetime: reader.uint32() * 1000,
      ageAdd: reader.uint32(),
      nonce: reader.vector8(),
      ticket: reader.vector16(1),
    };
    readOpenBlock(reader);
    return issued;
  });
}

export function encodeNewSessionTicket({ lifetime, ageAdd, nonce, ticket }: NewSessionTicket): Uint8Array {
  return struct(
    uint32(Math.floor(lifetime / 1000)),
    uint32(ageAdd),
    vector8(nonce),
    vector16(ticket),
    vector16(),
  );
}

/** The last byte of a KeyUpdate or a NewConnectionId. */
function readChoice(reader: Reader, field: string): boolean {
  const value = reader.uint8();
  if (value > 1) throw new DtlsError('illegal_parameter', `The peer sent the unknown ${field} ${value}.`);
  return value === 1;
}

/** Returns whether the peer asks us to update our keys too (RFC 8446 §4.6.3). */
export function decodeKeyUpdate(body: Uint8Array): boolean {
  return readWhole(body, 'KeyUpdate', (reader) => readChoice(reader, 'request_update'));
}

/** RFC 9147 §9. */
export function decodeNewConnectionId(body: Uint8Array): { ids: Uint8Array[]; areSpare: boolean } {
  return readWhole(body, 'NewConnectionId', (reader) => ({
    ids: reader.list(reader.vector16(), (item) => item.vector8()),
    areSpare: readChoice(reader, 'usage'),
  }));
}

/** A NewConnectionId with no spare IDs, which RFC 9147 §9 allows as the answer to a RequestConnectionId. */
export const NO_SPARE_IDS = Uint8Array.of(0, 0, 1);
