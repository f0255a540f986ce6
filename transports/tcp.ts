/**
 * TCP for Node: {@link tcpConnect} is the transport of a TLS client, and {@link tcpListen} is the transport of a
 * server.
 *
 * @packageDocumentation
 */

import { type AddressInfo, createServer } from 'node:net';
import { Observable, switchMap } from 'rxjs';
import type { Address } from '../lib/base/address.js';
import { checkInteger, checkKeys, checkPeriod, checkType } from '../lib/base/check.js';
import { addressOf, bindTo, readHost, resolveAll } from './common/hosts.js';
import { readLinger } from './common/linger.js';
import type { Link } from './common/link.js';
import { cannot, onBindFailure } from './common/open-failure.js';
import { connectToAny } from './tcp/connect.js';
import { SOCKET_OPTIONS, tcpLink } from './tcp/connection.js';

/** The options of {@link tcpConnect}. */
export interface TcpConnectOptions {
  /** The peer's IP address or name. The addresses of a name are tried until one answers. */
  readonly host: string;
  /** The peer's TCP port. */
  readonly port: number;
  /** How many milliseconds each of the host's addresses has to answer. It may be `Infinity`. Default: 10 s. */
  readonly connectTimeout?: number | undefined;
  /**
   * How many milliseconds a closing connection waits without progress. 0 does not wait, and `Infinity` never gives
   * up. Default: 63 s.
   *
   * Closing a session, or unsubscribing, delivers what was sent and then FIN. Input is discarded meanwhile, because
   * unread input would make the system send a reset, and the peer would lose the last data. The socket keeps the
   * process alive until the peer closes too or this time runs out. What is still queued then is lost, and the peer
   * sees a truncation. The wait is at most 5 s if the handshake failed, the session sent no message, or the peer
   * was found dead or inactive.
   *
   * Allow for the time that the peer needs to read the buffers of both systems, which can hold megabytes. Progress
   * shows only when a good part of the send buffer has drained, and not at all for the last bufferful. After
   * `linger` the system still tries to deliver what it holds, but any byte from the peer, such as a heartbeat,
   * draws a reset.
   */
  readonly linger?: number | undefined;
}

/** The options of {@link tcpListen}. */
export interface TcpListenOptions {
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
   * How many connections may be open at one time, counting those that are closing. Further connections are closed
   * as they arrive. It may be `Infinity`. Default: 10,000.
   */
  readonly maxConnections?: number | undefined;
  /** As {@link TcpConnectOptions.linger}, for each connection. */
  readonly linger?: number | undefined;
}

/**
 * A TCP connection to one peer, for `tlsClient`. Each subscription opens a connection, with Nagle's algorithm off,
 * and emits it as a link. Unsubscribing delivers what was sent and closes it. It never completes. It errors with
 * `transport_failed` if the name does not resolve, or if none of its addresses takes the connection. When this
 * machine's IP address changes, the link breaks with the same error.
 *
 * @example
 * tcpConnect({ host: 'gateway.example', port: 5684 }).pipe(tlsClient({ psk }));
 */
export function tcpConnect(options: TcpConnectOptions): Observable<Link> {
  checkKeys('', options, ['host', 'port', 'connectTimeout', 'linger']);
  const hostname = readHost(options.host);
  const port = checkInteger('port', options.port, 1, 0xffff);
  const timeout = checkPeriod('connectTimeout', options.connectTimeout ?? 10_000, 1);
  const linger = readLinger(options.linger);

  const dial = (hosts: string[]): Observable<Link> =>
    new Observable((subscriber) =>
      connectToAny(hosts, { port, ...SOCKET_OPTIONS }, timeout).subscribe({
        next: (socket) => subscriber.next({ ...tcpLink(socket, linger, subscriber), hostname }),
        error: (cause: Error) => subscriber.error(cannot('reach', { host: hostname, port }, cause)),
      }),
    );

  return resolveAll(hostname).pipe(switchMap(dial));
}

/**
 * A TCP port for many peers, for `tlsServer`. Each subscription binds the port and emits a link for each
 * connection, with Nagle's algorithm off. Unsubscribing delivers what was sent and closes them all. It never
 * completes. It errors with `transport_failed` if the port cannot be bound. A peer can end only its own connection,
 * never the listener.
 *
 * @example
 * tcpListen({ port: 5684 }).pipe(tlsServer({ psk }));
 */
export function tcpListen(options: TcpListenOptions): Observable<Link> {
  checkKeys('', options, ['host', 'port', 'onListening', 'maxConnections', 'linger']);
  const port = checkInteger('port', options.port, 0, 0xffff);
  const maxConnections = checkInteger('maxConnections', options.maxConnections ?? 10_000, 1, Infinity);
  const linger = readLinger(options.linger);
  const { onListening } = options;
  checkType('onListening', onListening, 'function');

  const listen = (host: string): Observable<Link> =>
    new Observable((subscriber) => {
      const server = createServer({ ...SOCKET_OPTIONS, pauseOnConnect: true }, (socket) => {
        // A connection that was reset before it was accepted has no remote address.
        if (socket.remoteAddress === undefined) socket.destroy();
        else subscriber.next(tcpLink(socket, linger, subscriber));
      });
      server.maxConnections = maxConnections;
      onBindFailure(server, { host, port }, (error) => subscriber.error(error));
      server.listen({ host, port }, () => {
        // Binding may outlast the subscription.
        if (subscriber.closed) return void server.close();
        const bound = server.address() as AddressInfo;
        try {
          onListening?.(addressOf(bound.address, bound.port));
        } catch (error) {
          subscriber.error(error);
        }
      });
      return () => server.close();
    });

  return bindTo(options.host, listen);
}
