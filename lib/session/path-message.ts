import { struct } from '../codec/writer.js';
import { type Content, ContentType } from '../record/record.js';

/** The messages of the return routability check (RFC 9853). */
export const PathMessageType = { challenge: 0, response: 1, drop: 2 } as const;

export const COOKIE_SIZE = 8;

export interface PathMessage {
  readonly type: number;
  readonly cookie: Uint8Array;
}

export function encodePathMessage({ type, cookie }: PathMessage): Content {
  return { type: ContentType.returnRoutabilityCheck, payload: struct(type, cookie) };
}

/** `undefined` if it is malformed. A type that we do not know may have any body. */
export function decodePathMessage(payload: Uint8Array): PathMessage | undefined {
  const [type = 0] = payload;
  if (type <= PathMessageType.drop && payload.length !== 1 + COOKIE_SIZE) return undefined;
  return { type, cookie: payload.subarray(1) };
}
