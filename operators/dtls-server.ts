import type { OperatorFunction } from 'rxjs';
import { DTLS } from '../lib/messages/dialect.js';
import type { Link } from '../transports/common/link.js';
import { decodeRecords } from './decode-records.js';
import { connection } from './internal/connection/connection.js';
import { PeerTable } from './internal/endpoint/peer-table.js';
import { readServerOptions } from './internal/endpoint/read-options.js';
import { screening } from './internal/endpoint/screening.js';
import { serve } from './internal/endpoint/serve.js';
import { soleClient } from './internal/endpoint/sole-client.js';
import { serverExtras } from './internal/extras/server.js';
import { dtlsPipeline } from './internal/pipeline.js';
import type { ServerOptions } from './options.js';
import type { Session } from './session.js';
import { verifyCookies } from './verify-cookies.js';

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
  return serve(readServerOptions(DTLS, options), (service) => {
    const { port, decoding } = service.site;
    // openRecords > handshake, heartbeat, alerts and data > sealRecords
    const pipeline = dtlsPipeline(service.site, serverExtras);
    if (port.isConnection) return port.datagrams.pipe(decodeRecords(decoding), soleClient(service, pipeline));

    const peers = new PeerTable(service, (client) => connection(pipeline, client));
    return port.datagrams.pipe(
      decodeRecords(decoding),
      verifyCookies(screening(service, peers)),
      peers.route(),
    );
  });
}
