import { answerApplicationParameters } from '../handshake/application-parameters.js';
import type { ServerContext } from '../handshake/context.js';
import type { Step } from '../handshake/machine.js';
import { answerRecordParameters } from '../handshake/record-parameters.js';
import type { Resumable } from '../handshake/resumable.js';
import { groupName } from '../messages/algorithms.js';
import {
  encryptThenMac,
  extendedMasterSecret,
  type ExtensionEntry,
  findExtension,
  include,
  pointFormats,
  renegotiationInfo,
  serverNameAck,
  sessionTicketAck,
} from '../messages/extensions.js';
import type { ClientHello } from '../messages/hello.js';
import type { Suite12 } from '../messages/suites.js';
import { withEncryptThenMac } from './encrypt-then-mac.js';
import { checkRenegotiationInfo } from './renegotiation-check.js';
import { renegotiatedConnection, RENEGOTIATION_INFO_SCSV } from './renegotiation-info.js';
import type { SecurityParameters } from './security-parameters.js';
import { type Choice, choose } from './server-choice.js';
import { findSession, planResumption } from './server-resumption.js';

export interface Answer {
  readonly choice: Choice | ({ readonly type: 'resumed' } & Resumable<Suite12>);
  readonly parameters: Omit<SecurityParameters, 'randoms'>;
  readonly extensions: ExtensionEntry[];
}

/** The server's decisions on a ClientHello, and the extensions that announce them. */
export function* answerClientHello(context: ServerContext, hello: ClientHello): Step<Answer> {
  const { extensions } = hello;
  const hasScsv = hello.suites.includes(RENEGOTIATION_INFO_SCSV);
  const secureRenegotiation = checkRenegotiationInfo(context, 'client', extensions, hasScsv);
  const extended = findExtension(extensions, extendedMasterSecret);
  const [application, applicationExtensions] = answerApplicationParameters(context, extensions);
  const [{ fragmentLength, ...records }, recordExtensions] = answerRecordParameters(
    context,
    extensions,
    '1.2',
  );
  const { servername } = application;

  const resumed = yield* findSession(context, hello, { servername, fragmentLength });
  const choice = resumed ? { type: 'resumed' as const, ...resumed } : choose(context, hello, servername);
  const group = choice.type === 'resumed' ? groupName(choice.saved.group) : choice.group?.name;
  const signed = choice.type === 'signed' ? choice : undefined;
  const plan = resumed
    ? { sessionId: hello.sessionId, ticketFollows: false }
    : planResumption(context, hello, signed?.authRequest.deferred ?? false);
  const negotiated = withEncryptThenMac(context, choice.suite, extensions, {
    protocol: '1.2',
    cipher: choice.suite.name,
    group,
    // The fields are listed, since a spread would take more memory in V8 for as long as the session lasts.
    servername,
    alpn: application.alpn,
    srtp: application.srtp,
    heartbeat: application.heartbeat,
    recordSizeLimit: records.recordSizeLimit,
    connectionId: records.connectionId,
    resumed: resumed !== undefined,
    extendedMasterSecret: extended ?? false,
    secureRenegotiation,
  });
  return {
    choice,
    parameters: {
      suite: choice.suite,
      fragmentLength,
      ...plan,
      deferredAuth: signed?.authRequest.deferred ? context.policy.clientAuth : undefined,
      negotiated,
    },
    extensions: [
      // A resumption does not acknowledge the server name (RFC 6066 §3).
      ...include(serverNameAck, servername === undefined || resumed ? undefined : true),
      ...applicationExtensions,
      ...recordExtensions,
      ...(signed ? [...signed.signing.extensions, ...signed.authRequest.extensions] : []),
      ...include(pointFormats, group && extensions.has(pointFormats.type) ? true : undefined),
      ...include(encryptThenMac, negotiated.encryptThenMac || undefined),
      ...include(extendedMasterSecret, extended),
      ...include(
        renegotiationInfo,
        secureRenegotiation ? renegotiatedConnection(context, 'server') : undefined,
      ),
      ...include(sessionTicketAck, plan.ticketFollows || undefined),
    ],
  };
}
