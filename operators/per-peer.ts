/*
 * The stages of a whole client or server. Each is subscribed once for a link, and keeps one state for each peer.
 * They are listed in the order in which a pipeline has them.
 */
export { connect } from './client/connect.js';
export { accept } from './server/accept.js';
export { openRecords } from './per-peer/open-records.js';
export { openStream } from './per-peer/open-stream.js';
export { inboundStage } from './per-peer/inbound-stage.js';
export { flowControl } from './per-peer/flow-control.js';
export { migration } from './per-peer/migration.js';
export { renegotiation } from './per-peer/renegotiation.js';
export { handshake } from './per-peer/handshake.js';
export { afterHandshake } from './per-peer/after-handshake.js';
export { keyUpdates } from './per-peer/key-updates.js';
export { pathMtu } from './per-peer/path-mtu.js';
export { heartbeat } from './per-peer/heartbeat.js';
export { inactivity } from './per-peer/inactivity.js';
export { alerts } from './per-peer/alerts.js';
export { sleep } from './server/sleep.js';
export { applicationData } from './per-peer/application-data.js';
export { closing } from './per-peer/closing.js';
export { sendQueue } from './per-peer/send-queue.js';
export { outboundStage } from './per-peer/outbound-stage.js';
export { fragment } from './per-peer/fragment.js';
export { sealRecords } from './per-peer/seal-records.js';
export { sendDatagrams } from './per-peer/send-datagrams.js';
export { sessions } from './per-peer/sessions.js';
