import type { OperatorFunction } from 'rxjs';
import { clientExtras } from '#extras';
import { DTLS } from '../lib/messages/dialect.js';
import type { Link } from '../transports/common/link.js';
import { decodeRecords } from './decode-records.js';
import { connection } from './internal/connection/connection.js';
import { dial } from './internal/endpoint/dial.js';
import { onlyFrom } from './internal/endpoint/only-from.js';
import { dtlsPipeline } from './internal/pipeline.js';
import type { ClientOptions } from './options.js';
import type { Session } from './session.js';

/**
 * Shakes hands over the transport's first link, and emits the session. Completes after a clean close by
 * either side. Errors with a `DtlsError` if the handshake fails or the session ends in any other way, so
 * `retry()` reconnects. Unsubscribing sends close_notify and frees the transport.
 *
 * Throws at once if an option is wrong, or if the options give it no way to verify the server.
 *
 * @example
 * udpConnect({ host: 'gateway.example', port: 5684 }).pipe(
 *   dtlsClient({ psk: { identity: 'sensor-7', key } }),
 *   switchMap((session) => merge(session, readings.pipe(sendTo(session)))),
 *   retry({ delay: 5_000 }),
 * );
 */
export function dtlsClient(options: ClientOptions): OperatorFunction<Link, Session> {
  return dial(DTLS, options, (site, server) =>
    site.port.datagrams.pipe(
      onlyFrom(server.address, site.runtime.dropped),
      decodeRecords(site.decoding),
      // openRecords > handshake, heartbeat, alerts and data > sealRecords
      connection(dtlsPipeline(site, clientExtras.loaded), server),
    ),
  );
}
