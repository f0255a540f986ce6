import type { Challenge } from '../admission/challenge.js';
import { EMPTY } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { readWhole } from '../codec/reader.js';
import { struct, uint16, vector24, vector8 } from '../codec/writer.js';
import type { ServerPolicy } from '../handshake/context.js';
import type { Dialect } from '../messages/dialect.js';
import { type ExtensionEntry, findExtension, include, selectedVersion } from '../messages/extensions.js';
import {
  type ClientHello,
  encodeServerHello,
  NULL_COMPRESSION,
  repeatedParameters,
} from '../messages/hello.js';
import { HandshakeType } from '../messages/message.js';
import { retryCookie, selectedGroup } from './extensions.js';
import { RETRY_RANDOM } from './messages.js';
import { choose } from './server-choice.js';
import { scheduleOf } from './traffic.js';

/** What a HelloRetryRequest settles. With the cookie, that is enough to rebuild the transcript (RFC 8446 §4.4.1). */
export interface Retry {
  readonly suite: number;
  /** The group that it asks for, if any. */
  readonly group: number | undefined;
  /** The hash of the first hello. */
  readonly digest: Uint8Array;
}

/** DTLS echoes no session ID (RFC 9147 §5). */
export function encodeAnswer(
  dialect: Dialect,
  hello: ClientHello,
  answer: { random: Uint8Array; suite: number; extensions: readonly ExtensionEntry[] },
): Uint8Array {
  return encodeServerHello({
    ...answer,
    version: dialect.v12,
    sessionId: dialect.hasCompatibilityMode ? hello.sessionId : EMPTY,
    compression: NULL_COMPRESSION,
    extensions: [...include(selectedVersion, dialect.v13), ...answer.extensions],
  });
}

export function encodeRetry(
  dialect: Dialect,
  hello: ClientHello,
  retry: Omit<Retry, 'digest'>,
  cookie?: Uint8Array,
): Uint8Array {
  const extensions = [...include(selectedGroup, retry.group), ...include(retryCookie, cookie)];
  return encodeAnswer(dialect, hello, { random: RETRY_RANDOM, suite: retry.suite, extensions });
}

const encodeState = ({ suite, group = 0, digest }: Retry): Uint8Array =>
  struct(uint16(suite), uint16(group), vector8(digest));

/** Our cookie holds the state of the retry, followed by a `proof`: the server's own cookie, bound to that state. */
export function decodeCookie(bytes: Uint8Array): Retry & { readonly proof: Uint8Array } {
  try {
    return readWhole(bytes, 'cookie', (reader) => ({
      suite: reader.uint16(),
      group: reader.uint16() || undefined,
      digest: reader.vector8(),
      proof: reader.vector8(1),
    }));
  } catch {
    throw badCookie();
  }
}

const badCookie = (): DtlsError =>
  new DtlsError('illegal_parameter', "The client's cookie is not ours, or has expired.");

/** The stateless exchange of RFC 9147 §5.1. Throws for a hello that cannot lead to a session. */
export function retryChallenge(policy: ServerPolicy, hello: ClientHello, body: Uint8Array): Challenge {
  const bind = (retry: Retry): Uint8Array => struct(encodeState(retry), repeatedParameters(hello));
  const returned = findExtension(hello.extensions, retryCookie);
  if (returned) {
    const state = decodeCookie(returned);
    // A bad cookie is refused and not replaced, since a client takes only one HelloRetryRequest.
    return { cookie: state.proof, bound: bind(state), refusal: badCookie };
  }
  const { suite, group, clientKey } = choose(policy, hello);
  const digest = scheduleOf(policy, suite).hash(struct(HandshakeType.client_hello, vector24(body)));
  const retry = { suite: suite.id, group: clientKey ? undefined : group?.id, digest };
  return {
    cookie: EMPTY,
    bound: bind(retry),
    request: {
      type: HandshakeType.server_hello,
      version: policy.dialect.v12,
      amplification: 3,
      encode: (cookie) =>
        encodeRetry(policy.dialect, hello, retry, struct(encodeState(retry), vector8(cookie))),
    },
  };
}
