import type { OperatorFunction } from 'rxjs';
import { clientExtras } from '#extras';
import { TLS } from '../lib/stream/dialect.js';
import type { Link } from '../transports/common/link.js';
import { connection } from './internal/connection/connection.js';
import { dial } from './internal/endpoint/dial.js';
import { forStream } from './internal/endpoint/stream-options.js';
import { tlsPipeline } from './internal/pipeline.js';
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
  return dial(TLS, forStream(options), (site, server) =>
    site.port.datagrams.pipe(connection(tlsPipeline(site, clientExtras.loaded), server)),
  );
}
