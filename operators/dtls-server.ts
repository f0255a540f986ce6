import { type Observable, type OperatorFunction, switchMap } from 'rxjs';
import { Capacity } from '../lib/admission/capacity.js';
import type { ServerPolicy } from '../lib/handshake/context.js';
import type { Link } from '../transports/link.js';
import { decodeRecords } from './decode-records.js';
import { connection } from './internal/connection.js';
import { prepared } from './internal/eventual.js';
import { serverOpener } from './internal/openings.js';
import { overLinks } from './internal/over-links.js';
import { PeerTable } from './internal/peer-table.js';
import type { Port } from './internal/port.js';
import { readServerOptions } from './internal/read-options.js';
import { siteOf } from './internal/site.js';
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
  const { settings, runtime, cookies, policy } = readServerOptions(options);
  const { scheduler } = runtime;
  const ready = prepared(policy);

  function serve(port: Port, policy: ServerPolicy, capacity: Capacity): Observable<Session> {
    const site = siteOf('server', port, runtime, settings);
    const peers = new PeerTable(site, capacity, (hello, id) =>
      connection(site, hello.from, serverOpener(policy, runtime, hello, port.link.local, id)),
    );
    return port.datagrams.pipe(
      decodeRecords({ connectionIdLength: settings.connectionIdLength, onDrop: runtime.dropped }),
      verifyCookies({
        cookies,
        scheduler,
        fragmentBudget: settings.limits.helloFragments,
        isUnderWay: peers.isUnderWay,
        reply: (datagram, to) => port.send(datagram, to),
        onDrop: runtime.dropped,
        onHookError: runtime.failed,
      }),
      peers.route(),
    );
  }

  return (links) =>
    ready.pipe(
      switchMap((policy) => {
        const capacity = new Capacity(settings.limits);
        return links.pipe(overLinks(runtime, (port) => serve(port, policy, capacity)));
      }),
    );
}
