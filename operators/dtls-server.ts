import { identity, type OperatorFunction } from 'rxjs';
import type { Link } from '../transports/common/link.js';
import { composeDtlsServer } from './compose.js';
import { decodeRecords } from './inbound/decode-records.js';
import { verifyCookies } from './inbound/verify-cookies.js';
import * as perPeer from './per-peer.js';
import type { ServerOptions } from './types/options.js';
import type { Session } from './types/session.js';

/**
 * Serves DTLS on every link of the transport, and emits a {@link Session} for each client that completes a
 * handshake.
 *
 * No peer can end the server: failed handshakes and dropped datagrams go to the `diagnostics` and `counters`
 * options. The server completes with its transport, or after a hand-over. It errors with its transport, and
 * with `invalid_link` on a link that does not fit DTLS, such as a byte stream. Handle the sessions with
 * {@link perSession} or {@link fleet}, so that an error in your own code cannot end the server either.
 *
 * Unsubscribing sends close_notify to every peer, stops every timer and frees the socket. The call throws
 * `invalid_option` if an option is wrong or unknown.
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
