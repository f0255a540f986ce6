import type { OperatorFunction } from 'rxjs';
import type { Link } from '../transports/common/link.js';
import { composeTlsServer } from './compose.js';
import * as perPeer from './per-peer.js';
import type { TlsServerOptions } from './types/options.js';
import type { Session } from './types/session.js';

/**
 * Runs a TLS 1.3 or 1.2 server on byte streams, such as those of `tcpListen`, and emits a {@link Session} for each
 * client whose handshake succeeds. It completes and errors as `dtlsServer` does. `docs/reference/transports.md`
 * lists what differs from DTLS.
 *
 * @example
 * tcpListen({ port: 8883 }).pipe(
 *   tlsServer({ cert, key }),
 *   mergeMap((session) => session.pipe(messages(), sendTo(session))),
 * );
 */
export function tlsServer(options: TlsServerOptions): OperatorFunction<Link, Session> {
  return composeTlsServer(options, (endpoint) => {
    const records = endpoint.datagrams.pipe(
      perPeer.accept(endpoint),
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
