import type { OperatorFunction } from 'rxjs';
import type { Link } from '../transports/common/link.js';
import { composeDtlsClient } from './compose.js';
import { decodeRecords } from './inbound/decode-records.js';
import * as perPeer from './per-peer.js';
import type { ClientOptions } from './types/options.js';
import type { Session } from './types/session.js';

/**
 * Shakes hands over the transport's first link, and emits the session. Completes after a clean close by
 * either side. Errors with a `DtlsError` if the handshake fails or the session ends in any other way, so
 * `retry()` reconnects. Unsubscribing sends close_notify and frees the transport.
 *
 * Throws at once if an option is wrong, or if the options give it no way to verify the server.
 *
 * @example
 * udpConnect({ host: 'gateway.example', port: 5684 }).pipe(
 *   dtlsClient({ psk: { identity: 'sensor-7', key } }),
 *   switchMap((session) => merge(session, readings.pipe(sendTo(session)))),
 *   retry({ delay: 5_000 }),
 * );
 */
export function dtlsClient(options: ClientOptions): OperatorFunction<Link, Session> {
  return composeDtlsClient(options, (endpoint) => {
    const records = endpoint.datagrams.pipe(
      decodeRecords(endpoint.decoding),
      perPeer.connect(endpoint),
      perPeer.openRecords(endpoint),
      perPeer.inboundStage(endpoint, endpoint.stages.inbound),
      perPeer.flowControl(endpoint),
    );
    const handshakes = records.pipe(
      perPeer.renegotiation(endpoint),
      perPeer.handshake(endpoint),
      perPeer.afterHandshake(endpoint),
      perPeer.keyUpdates(endpoint),
    );
    const events = handshakes.pipe(
      perPeer.pathMtu(endpoint),
      perPeer.heartbeat(endpoint),
      perPeer.inactivity(endpoint),
      perPeer.alerts(endpoint),
      perPeer.applicationData(endpoint),
      perPeer.closing(endpoint),
    );
    return events.pipe(
      perPeer.sendQueue(endpoint),
      perPeer.outboundStage(endpoint, endpoint.stages.outbound),
      perPeer.fragment(endpoint),
      perPeer.sealRecords(endpoint),
      perPeer.sendDatagrams(endpoint),
      perPeer.sessions(endpoint),
    );
  });
}
