import type { OperatorFunction } from 'rxjs';
import { TLS } from '../lib/stream/dialect.js';
import type { Link } from '../transports/link.js';
import { connection } from './internal/connection/connection.js';
import { streamCarrier } from './internal/connection/stream-carrier.js';
import { dial } from './internal/endpoint/dial.js';
import type { TlsClientOptions } from './options.js';
import type { Session } from './session.js';

/**
 * `dtlsClient` for a byte stream. It emits, completes and errors in the same way. A stream that ends without
 * close_notify is the error `truncated`.
 *
 * @example
 * tcpConnect({ host: 'gateway.example', port: 8883 }).pipe(
 *   tlsClient({ ca, heartbeat: { idle: 10_000, deadline: 5_000 } }),
 *   switchMap((session) => merge(session, readings.pipe(sendTo(session)))),
 * );
 */
export function tlsClient(options: TlsClientOptions): OperatorFunction<Link, Session> {
  return dial(TLS, options, (site, server, open) =>
    site.port.datagrams.pipe(connection(site, streamCarrier(site), server, open)),
  );
}
