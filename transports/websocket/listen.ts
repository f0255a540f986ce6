import { filter, map, type Observable, tap } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { checkKeys, checkType } from '../../lib/base/check.js';
import { quote } from '../../lib/base/errors.js';
import type { Link } from '../common/link.js';
import { LOSSY } from '../common/traits.js';
import { accept, type Admitted } from './accept.js';
import type { RefusedEvent } from './events.js';
import { ACCEPT_OPTIONS, type AcceptOptions, readSettings } from './options.js';

export type WebSocketListenOptions = AcceptOptions & {
  /** Gets the bound address, which tells the port if 0 was asked for. */
  readonly onListening?: ((address: Address) => void) | undefined;
  /** Hears of each client that is turned away. */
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
 * Accepts WebSocket clients, on its own server or on yours, and emits a link for each. A link's datagrams
 * complete when its client is gone. Never completes. Errors with `transport_failed` if it cannot be bound,
 * and with what `onListening` or `onRefused` throws, but never because of a client. Unsubscribing closes every
 * client, and closes the server or detaches from it.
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
