import { asapScheduler, type Observable, observeOn, tap } from 'rxjs';
import type { Address } from '../lib/base/address.js';
import { checkInteger, checkKeys, checkType } from '../lib/base/check.js';
import { bindTo } from './common/hosts.js';
import type { Link } from './common/link.js';
import { dialUdp, type UdpConnectOptions } from './udp/dial.js';
import { readBufferSize, udpSocket } from './udp/socket.js';

export type { UdpConnectOptions };

export interface UdpListenOptions {
  /** A name or an IP address. Default: every address, IPv4 and IPv6. */
  readonly host?: string | undefined;
  /** 0 picks a free one, which `onListening` then shows. */
  readonly port: number;
  /** Gets the bound address, which is also the link's `local`. */
  readonly onListening?: ((address: Address) => void) | undefined;
  /** In bytes. A busy server wants more than the system's default, and the system may cap it. */
  readonly receiveBuffer?: number | undefined;
  /** Sends what one turn of the event loop has to send in one system call. It needs Linux and koffi. Default: `false`. */
  readonly batch?: boolean | undefined;
}

/**
 * A UDP socket to one peer. Each subscription opens its own and emits it as a link; unsubscribing closes it.
 * Never completes. Errors with `transport_failed` if the name does not resolve or the socket cannot be
 * opened. The addresses of a name are tried until one answers. When this machine's own address changes, the
 * socket is opened anew unless `localHost` is set, so a session with a Connection ID goes on.
 *
 * @example
 * udpConnect({ host: 'gateway.example', port: 5684 }).pipe(dtlsClient({ psk }));
 */
export function udpConnect(options: UdpConnectOptions): Observable<Link> {
  return dialUdp(options);
}

/**
 * A UDP socket for many peers. Each subscription binds it and emits it as a link; unsubscribing closes it.
 * Never completes. Errors with `transport_failed` if it cannot be bound, and with what `onListening` throws.
 *
 * On a wildcard address the system picks the source of each reply, which on a host with several addresses
 * need not be the one that the client dialled. There, merge one `udpListen` for each address.
 *
 * @example
 * udpListen({ port: 5684 }).pipe(dtlsServer({ psk }));
 */
export function udpListen(options: UdpListenOptions): Observable<Link> {
  checkKeys('', options, ['host', 'port', 'onListening', 'receiveBuffer', 'batch']);
  const { onListening, batch } = options;
  checkType('onListening', onListening, 'function');
  checkType('batch', batch, 'boolean');
  const port = checkInteger('port', options.port, 0, 0xffff);
  const receiveBuffer = readBufferSize(options.receiveBuffer);
  const link = bindTo(options.host, (host) => udpSocket({ local: { host, port }, receiveBuffer, batch }));
  if (!onListening) return link;
  // A socket may be bound at once. As on the other transports, the callback comes only after `subscribe` has returned.
  return link.pipe(
    observeOn(asapScheduler),
    tap(({ local }) => onListening(local)),
  );
}
