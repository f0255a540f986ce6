import type { OperatorFunction } from 'rxjs';
import type { Link } from '../transports/common/link.js';
import { composeDtlsClient } from './compose.js';
import { decodeRecords } from './inbound/decode-records.js';
import * as perPeer from './per-peer.js';
import type { ClientOptions } from './types/options.js';
import type { Session } from './types/session.js';

/**
 * Makes a DTLS handshake over the transport's first link, and emits one established {@link Session}.
 *
 * It completes after a clean close by either side, so `repeat()` connects again. It errors with a
 * {@link DtlsError} if the handshake fails or the session ends in any other way, so `retry()` connects again
 * after a failure. {@link reconnecting} gives one stream over all the sessions.
 *
 * Unsubscribing sends close_notify, stops every timer and frees the socket. `take(1)` and `firstValueFrom`
 * unsubscribe, and so close the session that they return. Use the session inside `switchMap`, or call
 * {@link sessionFrom}.
 *
 * The call throws `invalid_option` if an option is wrong or unknown, or if the options give the client no way
 * to verify its server.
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
