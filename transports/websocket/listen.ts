import { filter, map, type Observable, tap } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { checkKeys, checkType } from '../../lib/base/check.js';
import { quote } from '../../lib/base/errors.js';
import type { Link } from '../common/link.js';
import { LOSSY } from '../common/traits.js';
import { accept, type Admitted } from './accept.js';
import type { RefusedEvent } from './events.js';
import { ACCEPT_OPTIONS, type AcceptOptions, readSettings } from './options.js';

/** The options of {@link webSocketListen}: the {@link AcceptOptions}, and two callbacks. */
export type WebSocketListenOptions = AcceptOptions & {
  /**
   * Is called with the bound address once the port is open. If it throws, the transport errors with what it threw.
   */
  readonly onListening?: ((address: Address) => void) | undefined;
  /** Is called for each client that is turned away. If it throws, the transport errors with what it threw. */
  readonly onRefused?: ((event: RefusedEvent) => void) | undefined;
};

function linkOf({ connection, address: remote, local }: Admitted<unknown>): Link {
  return {
    datagrams: connection.datagrams.pipe(map((data) => ({ data, from: remote }))),
    faults: connection.closed.pipe(
      filter(({ code }) => code !== 1000),
      map(({ code, reason }) => new Error(`The WebSocket closed with status ${code}: ${quote(reason)}`)),
    ),
    send: (data) => connection.send(data),
    local,
    remote,
    traits: LOSSY,
    jitter: true,
  };
}

/**
 * Accepts WebSocket clients for `dtlsServer`, on a server of its own or on yours. It is only for Node. It emits a
 * link for each client, whose `remote` is the client's address and whose datagrams complete when the client is
 * gone. It never completes. It errors with `transport_failed` if the port cannot be bound, and never because of a
 * client. Unsubscribing closes every client, and closes its own server or detaches from yours.
 *
 * @example
 * webSocketListen({ server, path: '/dtls' }).pipe(dtlsServer({ psk }));
 */
export function webSocketListen(options: WebSocketListenOptions): Observable<Link> {
  checkKeys('', options, [...ACCEPT_OPTIONS, 'onListening', 'onRefused']);
  const { onListening, onRefused } = options;
  checkType('onListening', onListening, 'function');
  checkType('onRefused', onRefused, 'function');
  const settings = readSettings(options);

  return accept(settings, new Map([[settings.path, true]])).pipe(
    tap((event) => {
      if (event.type === 'listening') onListening?.(event.address);
      if (event.type === 'refused') onRefused?.(event);
    }),
    filter((event) => event.type === 'admitted'),
    map(linkOf),
  );
}
