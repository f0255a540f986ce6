import { concatBytes, copyBytes, equalBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { acceptApplicationParameters } from '../handshake/application-parameters.js';
import type { ClientContext, Offer } from '../handshake/context.js';
import { acceptRecordParameters } from '../handshake/record-parameters.js';
import type { CachedSession } from '../handshake/resumable.js';
import { groupName } from '../messages/algorithms.js';
import {
  expectAsked,
  extendedMasterSecret,
  findExtension,
  pointFormats,
  sessionTicketAck,
  signatureAlgorithms,
} from '../messages/extensions.js';
import type { ServerHello } from '../messages/hello.js';
import { offeredSuite, usesEcdhe } from '../messages/suites.js';
import { clientShares, selectedPsk, pskModes } from '../tls13/extensions.js';
import { withEncryptThenMac } from './encrypt-then-mac.js';
import { checkRenegotiationInfo } from './renegotiation-check.js';
import type { SecurityParameters } from './security-parameters.js';

/** The session that the server resumes, which it shows by echoing our session ID (RFC 5246 §7.4.1.3). */
export function resumedBy(
  hello: ServerHello,
  offer: Offer,
  offered: CachedSession | undefined,
): CachedSession | undefined {
  if (!offered || !equalBytes(hello.sessionId, offer.sessionId)) return undefined;
  if (hello.suite !== offered.suite.id) {
    throw new DtlsError('illegal_parameter', 'The server resumes with another cipher suite.');
  }
  if (!hello.extensions.has(extendedMasterSecret.type)) {
    throw new DtlsError(
      'bad_resumption',
      'The server resumes without the extended master secret (RFC 7627 §5.3).',
    );
  }
  return offered;
}

/** A ServerHello of 1.2 may not answer signature_algorithms (RFC 5246 §7.4.1.4.1), or an extension offered for 1.3. */
const NEVER_ANSWERED = [signatureAlgorithms, selectedPsk, pskModes, clientShares].map(({ type }) => type);

/** Checks that the ServerHello stays within the offer. */
export function acceptServerHello(
  context: ClientContext,
  offer: Offer,
  hello: ServerHello,
  resumed: CachedSession | undefined,
): SecurityParameters {
  const { extensions } = hello;
  const suite = offeredSuite(context.policy.suites12, hello.suite);
  const asked = offer.extensions.filter(([type]) => !NEVER_ANSWERED.includes(type));
  for (const type of extensions.keys()) expectAsked(asked, type);
  if (usesEcdhe(suite) && findExtension(extensions, pointFormats) === false) {
    throw new DtlsError('illegal_parameter', 'The server cannot read uncompressed points (RFC 8422 §5.2).');
  }
  const { fragmentLength, ...records } = acceptRecordParameters(
    context,
    extensions,
    resumed?.saved.fragmentLength,
    '1.2',
  );
  return {
    suite,
    randoms: concatBytes(offer.random, hello.random),
    fragmentLength,
    sessionId: copyBytes(hello.sessionId),
    ticketFollows: findExtension(extensions, sessionTicketAck) ?? false,
    deferredAuth: undefined,
    ownCertificates: resumed?.held,
    negotiated: withEncryptThenMac(context, suite, extensions, {
      protocol: '1.2',
      cipher: suite.name,
      group: groupName(resumed?.saved.group),
      ...acceptApplicationParameters(context, extensions),
      ...records,
      resumed: resumed !== undefined,
      extendedMasterSecret: findExtension(extensions, extendedMasterSecret) ?? false,
      secureRenegotiation: checkRenegotiationInfo(context, 'server', extensions),
    }),
  };
}
