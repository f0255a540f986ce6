import { EMPTY } from '../base/bytes.js';
import type { DtlsError } from '../base/errors.js';
import { sessionTicket } from '../messages/extensions.js';
import { type ClientHello, encodeHelloVerifyRequest, repeatedParameters } from '../messages/hello.js';
import { HandshakeType } from '../messages/message.js';
import { DTLS_1_0 } from '../record/record.js';

/** The message that hands out a cookie. */
export interface CookieRequest {
  readonly type: number;
  /** The version in the header of the message's record. */
  readonly version: number;
  /** The message may be at most this many times as large as the hello. */
  readonly amplification: number;
  encode(cookie: Uint8Array): Uint8Array;
}

/** How one version makes a client prove its address. */
export type Challenge = {
  /** The cookie that the hello returns, which is empty if there is none. */
  readonly cookie: Uint8Array;
  /** What a cookie is bound to. */
  readonly bound: Uint8Array;
} & ({ readonly request: CookieRequest } | { readonly refusal: () => DtlsError });

/** `body` is the hello's bytes. It throws for a hello that is to be refused with an alert. */
export type Challenger = (hello: ClientHello, body: Uint8Array) => Challenge;

const HELLO_VERIFY_REQUEST: CookieRequest = {
  type: HandshakeType.hello_verify_request,
  version: DTLS_1_0,
  amplification: 1,
  encode: encodeHelloVerifyRequest,
};

/**
 * The cookie exchange of RFC 6347 §4.2.1. If the hello has a ticket, the cookie is not bound to the session ID. That ID
 * then names no session (RFC 5077 §3.4), and Mbed TLS 2.28 draws a new ID for each hello.
 */
export function verifyChallenge(hello: ClientHello): Challenge {
  const hasTicket = Boolean(hello.extensions.get(sessionTicket.type)?.length);
  const bound = repeatedParameters(hasTicket ? { ...hello, sessionId: EMPTY } : hello);
  return { cookie: hello.cookie, bound, request: HELLO_VERIFY_REQUEST };
}
