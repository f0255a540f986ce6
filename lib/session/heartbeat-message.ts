import { partOf } from '../base/bytes.js';
import { Reader } from '../codec/reader.js';
import { struct, vector16 } from '../codec/writer.js';

/** RFC 6520 §3. */
export const HeartbeatType = { request: 1, response: 2 } as const;
export type HeartbeatType = (typeof HeartbeatType)[keyof typeof HeartbeatType];

/** The least padding that a message may carry (RFC 6520 §4). We send more only in a probe. */
export const PADDING_SIZE = 16;
const HEADER_SIZE = 3;
/** The payload size of our requests. The payload is random, so only a receiver of the request can answer it. */
export const PAYLOAD_SIZE = 16;
/**
 * The payload size of a request that asks a peer's new address to prove itself. Until the proof, that address may be
 * sent only three times the bytes that came from it. The payload is short, so that a lost request can be repeated even
 * if only the smallest record came.
 */
export const CHALLENGE_PAYLOAD_SIZE = 8;
export const CHALLENGE_SIZE = HEADER_SIZE + CHALLENGE_PAYLOAD_SIZE + PADDING_SIZE;
/** The size of an ordinary request, which is also that of the smallest probe. */
export const REQUEST_SIZE = HEADER_SIZE + PAYLOAD_SIZE + PADDING_SIZE;

export interface HeartbeatMessage {
  readonly type: HeartbeatType;
  readonly payload: Uint8Array;
}

export function encodeHeartbeat({ type, payload }: HeartbeatMessage, padding: Uint8Array): Uint8Array {
  return struct(type, vector16(payload), padding);
}

/** `undefined` for an unknown type, or a payload_length that leaves no room for the padding (RFC 6520 §4). */
export function decodeHeartbeat(bytes: Uint8Array): HeartbeatMessage | undefined {
  if (bytes.length < HEADER_SIZE) return undefined;
  const reader = new Reader(bytes, 'heartbeat');
  const type = reader.uint8();
  const length = reader.uint16();
  if (type !== HeartbeatType.request && type !== HeartbeatType.response) return undefined;
  if (length + PADDING_SIZE > reader.remaining) return undefined;
  return { type, payload: partOf(bytes, HEADER_SIZE, HEADER_SIZE + length) };
}
