/**
 * UDP for Node: {@link udpConnect} is the transport of a DTLS client, and {@link udpListen} is the transport of a
 * server.
 *
 * @packageDocumentation
 */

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

/** The options of {@link udpListen}. */
export interface UdpListenOptions {
  /**
   * The IP address or name to listen on. For a name, the listener binds the first of its addresses that this
   * machine has. Default: every address, IPv4 and IPv6.
   */
  readonly host?: string | undefined;
  /** The port to listen on. With 0 the system picks a free port, which `onListening` is told. */
  readonly port: number;
  /**
   * Is called with the bound address once the port is open. If it throws, the transport errors with what it threw.
   */
  readonly onListening?: ((address: Address) => void) | undefined;
  /**
   * The size in bytes of the socket's receive buffer, where datagrams wait while the process is busy. The system
   * may grant less without saying so: Linux caps it at `net.core.rmem_max`. Default: 4 MiB, or the system's default
   * if that is more.
   */
  readonly receiveBuffer?: number | undefined;
  /**
   * Which sends share one system call. The tuned path reads up to 32 datagrams at a time, and by default the
   * answers to such a batch leave together when it ends. What is sent at another time, as from a timer, leaves at
   * once.
   *
   * - `true` also gathers those other sends, until the turn of the event loop ends. It works off the tuned path
   *   too, but needs Linux on x64 or arm64 and the package `koffi`. Without them the transport errors with
   *   `transport_failed`.
   * - `false` sends each datagram at once.
   *
   * Datagrams keep their order. Those that wait are sent before the socket closes, and before the process ends by
   * `process.exit()` or an uncaught exception.
   */
  readonly batch?: boolean | undefined;
  /** `false` keeps this listener and its sessions off the tuned path: see {@link tuning}. Default: `true`. */
  readonly tuned?: boolean | undefined;
}

/**
 * A UDP socket to one peer, for `dtlsClient`. Each subscription opens a socket and emits it as a link, and
 * unsubscribing closes it. It never completes. It errors with `transport_failed` if the name does not resolve or
 * the socket cannot be opened.
 *
 * An ICMP error, such as that of a closed port, can be forged, so it ends nothing. It goes to `diagnostics` as a
 * `link_fault`, and a later timeout mentions it. Datagrams that the system has no room for wait in the process.
 * Once 4 MiB wait, further datagrams are dropped, which is a `link_fault` too.
 *
 * When this machine's IP address changes, the link moves to the new address, so a session with a Connection ID goes
 * on. `docs/reference/transports.md` has the details, also for names with several addresses.
 *
 * @example
 * udpConnect({ host: 'gateway.example', port: 5684 }).pipe(dtlsClient({ psk }));
 */
export function udpConnect(options: UdpConnectOptions): Observable<Link> {
  return dialUdp(options);
}

/**
 * One UDP socket for many peers, for `dtlsServer`. Each subscription binds a socket and emits it as a link, and
 * unsubscribing closes it. It never completes. It errors with `transport_failed` if the name does not resolve or
 * the port cannot be bound. It reports ICMP errors and a full send queue as {@link udpConnect} does.
 *
 * A client ignores an answer from any address but the one that it dialled, which matters when you listen on every
 * address of a host that has several. On the tuned path, all that goes to a peer leaves from the address that the
 * peer dialled, heartbeats and path MTU probes included. The system picks the source address instead:
 *
 * - off the tuned path;
 * - for a session that was handed over, until the peer's next record;
 * - if the peer dialled a broadcast or multicast address, or an address that the host has since lost.
 *
 * To avoid the first two cases, listen on each address, as the second example does.
 *
 * @example
 * udpListen({ port: 5684 }).pipe(dtlsServer({ psk }));
 *
 * @example
 * merge(...hosts.map((host) => udpListen({ host, port: 5684 }))).pipe(dtlsServer({ psk }));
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
