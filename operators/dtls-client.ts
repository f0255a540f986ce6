import {
  EMPTY,
  endWith,
  filter,
  type Observable,
  type OperatorFunction,
  switchMap,
  takeWhile,
  throwIfEmpty,
} from 'rxjs';
import { isSameAddress } from '../lib/address.js';
import { DtlsError } from '../lib/errors.js';
import type { ClientPolicy } from '../lib/handshake/context.js';
import { readHost } from '../lib/options/client-policy.js';
import type { Datagram, Link } from '../transports/link.js';
import { decodeRecords } from './decode-records.js';
import { connection } from './internal/connection.js';
import { prepared } from './internal/eventual.js';
import { clientOpener } from './internal/openings.js';
import { overLinks } from './internal/over-links.js';
import type { Port } from './internal/port.js';
import { readClientOptions } from './internal/read-options.js';
import { siteOf } from './internal/site.js';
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
  const { settings, runtime, policy, servername } = readClientOptions(options);
  const ready = prepared(policy);

  function connect(port: Port, policy: ClientPolicy): Observable<Session> {
    const { remote, hostname } = port.link;
    if (remote === undefined) {
      throw new DtlsError(
        'invalid_option',
        'dtlsClient needs a link with a remote address, not one that listens.',
      );
    }
    const host = readHost(servername ?? hostname ?? remote.host);
    const { connectionIdLength, crypto } = settings;
    const id = connectionIdLength === undefined ? undefined : crypto.randomBytes(connectionIdLength);
    const isFromServer = ({ from }: Datagram): boolean => {
      const matches = isSameAddress(from, remote);
      if (!matches) runtime.dropped('stray', from);
      return matches;
    };
    return port.datagrams.pipe(
      filter(isFromServer),
      decodeRecords({ connectionIdLength, onDrop: runtime.dropped }),
      connection(
        siteOf('client', port, runtime, settings),
        remote,
        clientOpener(policy, runtime, remote, host, id),
      ),
    );
  }

  return (links) =>
    ready.pipe(
      switchMap((policy) =>
        links.pipe(
          overLinks(runtime, (port, index) =>
            index === 0 ? connect(port, policy).pipe(endWith(null)) : EMPTY,
          ),
        ),
      ),
      throwIfEmpty(() => new DtlsError('transport_failed', 'The transport ended without a link.')),
      // The end of the connection ends the stream, although the transport is still open.
      takeWhile((session) => session !== null),
    );
}
