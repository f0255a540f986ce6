import { filter, type OperatorFunction } from 'rxjs';
import { isSameAddress } from '../lib/address.js';
import { DTLS } from '../lib/dialect.js';
import type { Datagram, Link } from '../transports/link.js';
import { decodeRecords } from './decode-records.js';
import { messageCarrier } from './internal/connection/carriers.js';
import { connection } from './internal/connection/connection.js';
import { dial } from './internal/endpoint/dial.js';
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
  return dial(DTLS, options, (site, server, open) => {
    const { port, runtime, connectionIdLength } = site;
    const isFromServer = ({ from }: Datagram): boolean => {
      const matches = isSameAddress(from, server);
      if (!matches) runtime.dropped('stray', from);
      return matches;
    };
    return port.datagrams.pipe(
      filter(isFromServer),
      decodeRecords({ connectionIdLength, onDrop: runtime.dropped }),
      connection(site, messageCarrier(site), server, open),
    );
  });
}
