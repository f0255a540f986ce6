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

export interface TcpConnectOptions {
  /** A name or an IP address. */
  readonly host: string;
  readonly port: number;
  /** How long each of the host's addresses has to answer. Default: 10 s. */
  readonly connectTimeout?: number | undefined;
  /** How long a closing connection waits for a peer that takes nothing more. Default: 63 s. */
  readonly linger?: number | undefined;
}

export interface TcpListenOptions {
  /** A name or an IP address. Default: every address, IPv4 and IPv6. */
  readonly host?: string | undefined;
  /** 0 picks a free one, which `onListening` then shows. */
  readonly port: number;
  readonly onListening?: ((address: Address) => void) | undefined;
  /** Further ones are closed as they arrive. Those that are closing count too. Default: 10,000. */
  readonly maxConnections?: number | undefined;
  /** How long a closing connection waits for a peer that takes nothing more. Default: 63 s. */
  readonly linger?: number | undefined;
}

/**
 * A TCP connection to one peer. Each subscription opens its own and emits it as a link; unsubscribing closes it,
 * after what was sent. Never completes. Errors with `transport_failed` if the name does not resolve, or if none
 * of its addresses takes the connection.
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
 * A TCP port for many peers. Each subscription binds it, and emits a link for each connection; unsubscribing
 * closes them all, each after what was sent. Never completes. Errors with `transport_failed` if it cannot be
 * bound, and with what `onListening` throws, but never because of a peer.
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
        // One that was reset before it was accepted has no peer any more.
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
