import { identity, type OperatorFunction } from 'rxjs';
import type { Link } from '../transports/common/link.js';
import { composeDtlsServer } from './compose.js';
import { decodeRecords } from './inbound/decode-records.js';
import { verifyCookies } from './inbound/verify-cookies.js';
import * as perPeer from './per-peer.js';
import type { ServerOptions } from './types/options.js';
import type { Session } from './types/session.js';

/**
 * Serves every link of the transport, and emits a session for each client that completes a handshake. It
 * completes with the transport or after a hand-over, and errors only with the transport or on a link that does not
 * fit: failed handshakes and dropped datagrams go to `diagnostics` and `counters`. Unsubscribing closes every session
 * and frees the transport.
 *
 * Throws at once if an option is wrong.
 *
 * @example
 * udpListen({ port: 5684 }).pipe(
 *   dtlsServer({ psk: (identity, { text }) => keys.get(text) }),
 *   perSession((session) => session.pipe(messages(), sendTo(session)), console.error),
 * );
 */
export function dtlsServer(options: ServerOptions): OperatorFunction<Link, Session> {
  return composeDtlsServer(options, (endpoint) => {
    const records = endpoint.datagrams.pipe(
      decodeRecords(endpoint.decoding),
      endpoint.screening ? verifyCookies(endpoint.screening) : identity,
      perPeer.accept(endpoint),
      perPeer.openRecords(endpoint),
      perPeer.inboundStage(endpoint, endpoint.stages.inbound),
      perPeer.flowControl(endpoint),
      perPeer.migration(endpoint),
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
      perPeer.sleep(endpoint),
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
