import { asapScheduler, type Observable, observeOn, tap } from 'rxjs';
import type { Address } from '../lib/base/address.js';
import { checkInteger, checkKeys, checkType } from '../lib/base/check.js';
import { bindTo } from './common/hosts.js';
import type { Link } from './common/link.js';
import { dialUdp, type UdpConnectOptions } from './udp/dial.js';
import { listenerIo } from './udp/listener-io.js';
import { readBufferSize } from './udp/receive-buffer.js';
import { udpSocket } from './udp/socket.js';
import { type Tuning, tuning } from './udp/tuning.js';

export { tuning, type Tuning, type UdpConnectOptions };

export interface UdpListenOptions {
  /** A name or an IP address. Default: every address, IPv4 and IPv6. */
  readonly host?: string | undefined;
  /** 0 picks a free one, which `onListening` then shows. */
  readonly port: number;
  /** Gets the bound address, which is also the link's `local`. */
  readonly onListening?: ((address: Address) => void) | undefined;
  /** In bytes. The system may cap it. Default: 4 MiB, or the system's default if that is more. */
  readonly receiveBuffer?: number | undefined;
  /**
   * `true` gathers all that one turn of the event loop sends into one system call, and needs Linux and koffi. `false`
   * gathers nothing. By default, the tuned path gathers what is sent during a batch of reads.
   */
  readonly batch?: boolean | undefined;
  /** `false` keeps this listener and its sessions off the tuned path (see `tuning`). Default: `true`. */
  readonly tuned?: boolean | undefined;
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
 * On a wildcard address, the tuned path replies from the address that the client dialled. Off that path the system
 * picks the source, so on a host with several addresses merge one `udpListen` for each.
 *
 * @example
 * udpListen({ port: 5684 }).pipe(dtlsServer({ psk }));
 */
export function udpListen(options: UdpListenOptions): Observable<Link> {
  checkKeys('', options, ['host', 'port', 'onListening', 'receiveBuffer', 'batch', 'tuned']);
  const { onListening, batch, tuned } = options;
  checkType('onListening', onListening, 'function');
  checkType('batch', batch, 'boolean');
  checkType('tuned', tuned, 'boolean');
  const port = checkInteger('port', options.port, 0, 0xffff);
  const receiveBuffer = readBufferSize(options.receiveBuffer);
  const io = listenerIo({ batch, tuned });
  const link = bindTo(options.host, (host) => udpSocket({ local: { host, port }, receiveBuffer }, io));
  if (!onListening) return link;
  // A socket may be bound at once. As on the other transports, the callback comes only after `subscribe` has returned.
  return link.pipe(
    observeOn(asapScheduler),
    tap(({ local }) => onListening(local)),
  );
}
