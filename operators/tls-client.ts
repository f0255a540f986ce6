import type { OperatorFunction } from 'rxjs';
import type { Link } from '../transports/common/link.js';
import { composeTlsClient } from './compose.js';
import * as perPeer from './per-peer.js';
import type { TlsClientOptions } from './types/options.js';
import type { Session } from './types/session.js';

/**
 * Runs a TLS 1.3 or 1.2 client on a byte stream, such as that of `tcpConnect`. It has the identities, resumption,
 * heartbeats and {@link Session} of `dtlsClient`, and emits, completes and errors in the same way. A stream has no
 * message boundaries, so frame your own protocol. `docs/reference/transports.md` lists what else differs from DTLS,
 * and says when `node:tls` is the better choice.
 *
 * @example
 * tcpConnect({ host: 'gateway.example', port: 8883 }).pipe(
 *   tlsClient({ ca, heartbeat: { idle: 10_000, deadline: 5_000 } }),
 *   switchMap((session) => merge(session, readings.pipe(sendTo(session)))),
 * );
 */
export function tlsClient(options: TlsClientOptions): OperatorFunction<Link, Session> {
  return composeTlsClient(options, (endpoint) => {
    const records = endpoint.datagrams.pipe(
      perPeer.connect(endpoint),
      perPeer.openStream(endpoint),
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
