import { equalBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import type { ServerContext } from '../handshake/context.js';
import type { Handshaker, Step } from '../handshake/machine.js';
import { findExtension, supportedVersions } from '../messages/extensions.js';
import { type ClientHello, decodeClientHello, repeatedParameters } from '../messages/hello.js';
import { EARLY_DATA, retryCookie } from './extensions.js';
import { decodeCookie, encodeRetry, type Retry } from './retry.js';
import { answerHello } from './server.js';
import { type Choice, choose } from './server-choice.js';
import { scheduleOf } from './traffic.js';

const illegal = (problem: string): DtlsError =>
  new DtlsError('illegal_parameter', `The client's second hello ${problem}.`);

/**
 * The server's handshake from the ClientHello on. It sends a HelloRetryRequest if it lacks a key share, unless the
 * hello's cookie shows that a stateless HelloRetryRequest has been sent already.
 */
export function* continueAsServer(context: ServerContext, hello: ClientHello): Step<Handshaker> {
  const { policy, transcript, hasValidCookie } = context;
  const choice = choose(policy, hello);
  yield { type: 'selected', protocol: '1.3', hasEarlyData: hello.extensions.has(EARLY_DATA) };

  const cookie = findExtension(hello.extensions, retryCookie);
  if (cookie) {
    if (!hasValidCookie) throw illegal('has a cookie that we did not send');
    const retry = decodeCookie(cookie);
    transcript.restoreRetry(retry.digest, encodeRetry(policy.dialect, hello, retry, cookie));
    return yield* answerHello(context, hello, checkAgainstRetry(context, retry, hello, choice), true);
  }
  if (choice.clientKey || !choice.group) return yield* answerHello(context, hello, choice, false);

  const retry = { suite: choice.suite.id, group: choice.group.id };
  transcript.digestHello((first) => scheduleOf(policy, choice.suite).hash(first));
  yield transcript.send('server_hello', encodeRetry(policy.dialect, hello, retry));
  if (policy.dialect.hasCompatibilityMode && hello.sessionId.length > 0) {
    yield transcript.changeCipherSpec(transcript.writeEpoch);
  }
  return {
    awaiting: 'client_hello',
    *receive(message) {
      const second = decodeClientHello(transcript.receive(message, 'client_hello'), policy.dialect);
      if (!equalBytes(repeatedParameters(hello), repeatedParameters(second))) {
        throw illegal('is not like the first');
      }
      yield { type: 'selected', protocol: '1.3', hasEarlyData: false };
      return yield* answerHello(
        context,
        second,
        checkAgainstRetry(context, retry, second, choose(policy, second)),
        true,
      );
    },
  };
}

/**
 * Checks a second hello against our HelloRetryRequest (RFC 8446 §4.1.2, §4.1.4). The suite of that request stands,
 * although a hello that has dropped a PSK could lead to another choice.
 */
function checkAgainstRetry(
  { policy }: ServerContext,
  retry: Omit<Retry, 'digest'>,
  hello: ClientHello,
  choice: Choice,
): Choice {
  const { group, clientKey } = choice;
  const suite = policy.suites13.find(({ id }) => id === retry.suite);
  if (!suite || !findExtension(hello.extensions, supportedVersions)?.includes(policy.dialect.v13)) {
    throw illegal('is not like the first');
  }
  if ((group && !clientKey) || (retry.group ?? group?.id) !== group?.id) {
    throw illegal('lacks the key share that we asked for');
  }
  if (hello.extensions.has(EARLY_DATA)) throw illegal('offers early data');
  return { ...choice, suite };
}
