import { defer, finalize, identity, type Observable, type OperatorFunction } from 'rxjs';
import { DTLS } from '../lib/dialect.js';
import { challengerOf } from '../lib/handshake/versions.js';
import type { Link } from '../transports/link.js';
import { decodeRecords } from './decode-records.js';
import { messageCarrier } from './internal/connection/carriers.js';
import { connection } from './internal/connection/connection.js';
import { arrivals, departing, resultOf } from './internal/endpoint/handover.js';
import { serverOpener } from './internal/endpoint/openings.js';
import { PeerTable } from './internal/endpoint/peer-table.js';
import { readServerOptions } from './internal/endpoint/read-options.js';
import { serve, type Service, soleClient } from './internal/endpoint/serve.js';
import type { ServerOptions } from './options.js';
import type { Session } from './session.js';
import { verifyCookies } from './verify-cookies.js';

/**
 * Serves every link of the transport, and emits a session for each client that completes a handshake. It
 * completes and errors only with the transport: failed handshakes and dropped datagrams go to `diagnostics`
 * and `counters`. Unsubscribing closes every session and frees the transport.
 *
 * Throws at once if an option is wrong.
 *
 * @example
 * udpListen({ port: 5684 }).pipe(
 *   dtlsServer({ psk: (identity, { text }) => keys.get(text) }),
 *   mergeMap((session) => session.pipe(messages(), sendTo(session))),
 * );
 */
export function dtlsServer(options: ServerOptions): OperatorFunction<Link, Session> {
  const checked = readServerOptions(DTLS, options);
  const { settings, runtime, cookies, handover } = checked;

  function pipeline(service: Service, tables: Set<PeerTable>): Observable<Session> {
    const { site, policy, capacity } = service;
    const { port, connectionIdLength } = site;
    const carrier = messageCarrier(site);
    const records = port.datagrams.pipe(decodeRecords({ connectionIdLength, onDrop: runtime.dropped }));
    if (port.isConnection) return records.pipe(soleClient(service, carrier));

    const peers = new PeerTable(site, capacity, (origin, id) => {
      const [address, result] = 'live' in origin ? [origin.live.address, resultOf(origin)] : [origin.from];
      const open = serverOpener(policy, runtime, 'live' in origin ? address : origin, port.link.local, id);
      return connection(site, carrier, address, open, result);
    });
    tables.add(peers);
    return records.pipe(
      verifyCookies({
        cookies,
        challenger: challengerOf(policy),
        scheduler: runtime.scheduler,
        fragmentBudget: settings.limits.helloFragments,
        isUnderWay: peers.isUnderWay,
        reply: (datagram, to) => port.send(datagram, to),
        onDrop: runtime.dropped,
        onFailure: runtime.failed,
      }),
      peers.route(handover && arrivals(handover, service)),
      finalize(() => tables.delete(peers)),
    );
  }

  return (links) =>
    defer(() => {
      const tables = new Set<PeerTable>();
      return links.pipe(
        serve(checked, (service) => pipeline(service, tables)),
        handover ? departing(handover, tables, runtime.scheduler) : identity,
      );
    });
}
