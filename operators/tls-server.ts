import type { OperatorFunction } from 'rxjs';
import { TLS } from '../lib/stream/dialect.js';
import type { Link } from '../transports/common/link.js';
import { readServerOptions } from './internal/endpoint/read-options.js';
import { serve } from './internal/endpoint/serve.js';
import { soleClient } from './internal/endpoint/sole-client.js';
import { forStream } from './internal/endpoint/stream-options.js';
import { serverExtras } from './internal/extras/server.js';
import { tlsPipeline } from './internal/pipeline.js';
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
  return serve(readServerOptions(TLS, forStream(options)), (service) =>
    service.site.port.datagrams.pipe(soleClient(service, tlsPipeline(service.site, serverExtras))),
  );
}
