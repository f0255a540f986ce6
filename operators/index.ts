/**
 * The operators that clients and servers are made of. `docs/reference/operators.md` shows how they fit together.
 *
 * @packageDocumentation
 */
export { afterHandshake, type AfterHandshakeOptions } from './established/after-handshake.js';
export { alerts, type AlertsOptions } from './established/alerts.js';
export { applicationData } from './established/application-data.js';
export { byContentType } from './established/by-content-type.js';
export { closing } from './established/closing.js';
export { decodeRecords, type DecodeRecordsOptions } from './inbound/decode-records.js';
export { type Flight, flights } from './handshake/flights.js';
export { fragment } from './outbound/fragment.js';
export { handshake, type HandshakeEvent, type HandshakeRole } from './handshake/handshake.js';
export { heartbeat, type HeartbeatStageOptions } from './established/heartbeat.js';
export type {
  Challenge,
  Challenged,
  HeartbeatCommand,
  HeartbeatModes,
  HeartbeatOutput,
  Probe,
  Probed,
  SendProbe,
  Unanswered,
} from '../lib/session/heartbeat-types.js';
export { inactivity, type InactivityOptions } from './established/inactivity.js';
export { migration, type MigrationOptions } from './established/migration.js';
export { openRecords, type OpenRecordsOptions } from './inbound/open-records.js';
export { openStream, type OpenStreamOptions } from './inbound/open-stream.js';
export { packRecords } from './outbound/pack-records.js';
export { pathMtu, type PathMtuOptions } from './established/path-mtu.js';
export { reassemble, type ReassembleOptions } from './handshake/reassemble.js';
export { retransmit, type RetransmitOptions } from './handshake/retransmit.js';
export { clientRole, type ClientRoleOptions, serverRole, type ServerRoleOptions } from './endpoint/roles.js';
export { sealForSctp } from './outbound/seal-for-sctp.js';
export { sealRecords } from './outbound/seal-records.js';
export { splitRecords } from './outbound/split-records.js';
export { verifyCookies, type VerifyCookiesOptions } from './inbound/verify-cookies.js';

export type { VerifiedHello } from '../lib/admission/hello-gate.js';
export type { Established } from '../lib/handshake/established.js';
export type { HandshakeMessage } from '../lib/messages/message.js';
export {
  type Burst,
  PLAIN_READ_EPOCH,
  type Plaintext,
  type ReadEpoch,
  type ReadKeys,
  type WriteEpoch,
} from '../lib/record/epoch.js';
export { type Content, ContentType, type OpenRecord, type WireRecord } from '../lib/record/record.js';
export type { AlertEvent } from '../lib/session/closing.js';
export type { Resend, Send } from '../lib/session/effects.js';
export type { Route } from '../lib/session/send-queue.js';
export type { PathSize, SearchPath } from '../lib/session/path-mtu.js';
export type { SctpMessage } from '../lib/session/sealing.js';

export { composeDtlsClient, composeDtlsServer, composeTlsClient, composeTlsServer } from './compose.js';
/**
 * The stages that `dtlsClient`, `dtlsServer`, `tlsClient` and `tlsServer` are made of. Each takes the link's
 * {@link Endpoint}, is subscribed once for that link, and keeps one state for each peer. {@link Signal}s flow between
 * them. `docs/reference/operators.md` gives their order.
 */
export * as perPeer from './per-peer.js';
export type { ClientEndpoint, ClientPipeline } from './client/client-endpoint.js';
export type { Endpoint } from './endpoint/endpoint.js';
export type { Signal } from './endpoint/signal.js';
export type { ServerEndpoint, ServerPipeline } from './server/server-endpoint.js';
