import { type Address, isSameAddress } from '../base/address.js';
import { struct } from '../codec/writer.js';
import { type Content, ContentType, type OpenRecord } from '../record/record.js';
import type { Negotiated } from '../messages/negotiated.js';
import { type Drop, drop, NOTHING, type Send } from './effects.js';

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

/** Returns `undefined` for a malformed message. A type that we do not know may have any body. */
export function decodePathMessage(payload: Uint8Array): PathMessage | undefined {
  const [type = 0] = payload;
  if (type <= PathMessageType.drop && payload.length !== 1 + COOKIE_SIZE) return undefined;
  return { type, cookie: payload.subarray(1) };
}

export const isAnswer = ({ type }: PathMessage): boolean =>
  type === PathMessageType.response || type === PathMessageType.drop;

/** Returns the path_response to a path_challenge, and `undefined` for any other message. */
export function responseTo(message: PathMessage | undefined): Content | undefined {
  return message?.type === PathMessageType.challenge
    ? encodePathMessage({ ...message, type: PathMessageType.response })
    : undefined;
}

/**
 * Reads a path message as the responder, which needs no state: each path_challenge gets one path_response. If this side
 * is an initiator too, `migration` handles the answers, and the challenges that do not come from `address`.
 */
export function respond(
  { payload, from }: OpenRecord,
  address: Address,
  isInitiator: boolean,
): readonly (Send | Drop)[] {
  const message = decodePathMessage(payload);
  if (!message) return [drop('malformed')];
  const content = responseTo(message);
  if (content && isSameAddress(from, address)) return [{ type: 'send', content }];
  return isInitiator && (content ?? isAnswer(message)) ? NOTHING : [drop('unexpected')];
}

export const hasCheck = (negotiated: Negotiated | undefined): boolean =>
  negotiated?.connectionId?.returnRoutabilityCheck === true;
