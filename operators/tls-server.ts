import type { OperatorFunction } from 'rxjs';
import { TLS } from '../lib/stream/dialect.js';
import type { Link } from '../transports/link.js';
import { streamCarrier } from './internal/connection/stream-carrier.js';
import { readServerOptions } from './internal/endpoint/read-options.js';
import { serve, soleClient } from './internal/endpoint/serve.js';
import type { TlsServerOptions } from './options.js';
import type { Session } from './session.js';

/**
 * `dtlsServer` for byte streams, each of which carries one session. It emits, completes and errors in the same way.
 *
 * @example
 * tcpListen({ port: 8883 }).pipe(
 *   tlsServer({ cert, key }),
 *   mergeMap((session) => session.pipe(messages(), sendTo(session))),
 * );
 */
export function tlsServer(options: TlsServerOptions): OperatorFunction<Link, Session> {
  return serve(readServerOptions(TLS, options), (service) =>
    service.site.port.datagrams.pipe(soleClient(service, streamCarrier(service.site))),
  );
}
