export { afterHandshake, type AfterHandshakeOptions, type Resend } from './after-handshake.js';
export { type AlertEvent, alerts, type AlertsOptions } from './alerts.js';
export { applicationData } from './application-data.js';
export { byContentType } from './by-content-type.js';
export { closing } from './closing.js';
export { decodeRecords, type DecodeRecordsOptions } from './decode-records.js';
export type { Send } from './events.js';
export { type Flight, flights } from './flights.js';
export { fragment } from './fragment.js';
export { handshake, type HandshakeEvent, type HandshakeRole } from './handshake.js';
export { heartbeat } from './heartbeat.js';
export type {
  Challenge,
  Challenged,
  HeartbeatCommand,
  HeartbeatModes,
  HeartbeatOutput,
  HeartbeatStageOptions,
  Probe,
  Probed,
  SendProbe,
  Unanswered,
} from './heartbeat-types.js';
export { inactivity, type InactivityOptions } from './inactivity.js';
export { migration, type MigrationOptions, type Route } from './migration.js';
export { openRecords, type OpenRecordsOptions } from './open-records.js';
export { openStream, type OpenStreamOptions } from './open-stream.js';
export { packRecords } from './pack-records.js';
export { pathMtu, type PathMtuOptions, type PathSize, type SearchPath } from './path-mtu.js';
export { reassemble, type ReassembleOptions } from './reassemble.js';
export { retransmit, type RetransmitOptions } from './retransmit.js';
export { clientRole, type ClientRoleOptions, serverRole, type ServerRoleOptions } from './roles.js';
export { sealForSctp, type SctpMessage } from './seal-for-sctp.js';
export { sealRecords } from './seal-records.js';
export { splitRecords } from './split-records.js';
export { verifyCookies, type VerifyCookiesOptions } from './verify-cookies.js';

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
