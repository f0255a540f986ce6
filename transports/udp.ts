import { isIP } from 'node:net';
import { defer, map, type Observable, switchMap, tap } from 'rxjs';
import { checkInteger, checkKeys, checkType, invalidOption } from '../lib/check.js';
import { bindTo, readHost, resolve } from './hosts.js';
import type { Link } from './link.js';
import { udpSocket } from './udp/socket.js';

export interface UdpConnectOptions {
  /** A name or an IP address. */
  readonly host: string;
  readonly port: number;
  /** The IP address to send from. Default: the system's choice. */
  readonly localHost?: string | undefined;
  readonly localPort?: number | undefined;
  /** In bytes. The system may cap it. */
  readonly receiveBuffer?: number | undefined;
}

export interface UdpListenOptions {
  /** A name or an IP address. Default: every address, IPv4 and IPv6. */
  readonly host?: string | undefined;
  /** 0 picks a free one, which the link's `local` then shows. */
  readonly port: number;
  /** In bytes. A busy server wants more than the system's default, and the system may cap it. */
  readonly receiveBuffer?: number | undefined;
  /** Sends what one turn of the event loop has to send in one system call. It needs Linux and koffi. Default: `false`. */
  readonly batch?: boolean | undefined;
}

function readBufferSize(size: number | undefined): number | undefined {
  return size === undefined ? undefined : checkInteger('receiveBuffer', size, 1, 2 ** 31 - 1);
}

/**
 * A UDP socket to one peer. Each subscription opens its own and emits it as a link; unsubscribing closes it.
 * Never completes. Errors with `transport_failed` if the name does not resolve or the socket cannot be
 * opened. If a name has several addresses and one stays silent, the next subscription takes the next.
 *
 * @example
 * udpConnect({ host: 'gateway.example', port: 5684 }).pipe(dtlsClient({ psk }));
 */
export function udpConnect(options: UdpConnectOptions): Observable<Link> {
  checkKeys('', options, ['host', 'port', 'localHost', 'localPort', 'receiveBuffer']);
  const hostname = readHost(options.host);
  const port = checkInteger('port', options.port, 1, 0xffff);
  const localPort = checkInteger('localPort', options.localPort ?? 0, 0, 0xffff);
  const { localHost } = options;
  checkType('localHost', localHost, 'string');
  if (localHost !== undefined && !isIP(localHost)) throw invalidOption('localHost', 'must be an IP address');
  const receiveBuffer = readBufferSize(options.receiveBuffer);
  let nextTurn = 0;

  return defer(() => {
    const turn = nextTurn++;
    return resolve(hostname, turn, isIP(localHost ?? '')).pipe(
      switchMap((host) =>
        udpSocket({
          local: { host: localHost ?? (isIP(host) === 6 ? '::' : '0.0.0.0'), port: localPort },
          remote: { host, port },
          receiveBuffer,
        }),
      ),
      map((link) => ({ ...link, hostname, datagrams: link.datagrams.pipe(tap(() => (nextTurn = turn))) })),
    );
  });
}

/**
 * A UDP socket for many peers. Each subscription binds it and emits it as a link; unsubscribing closes it.
 * Never completes. Errors with `transport_failed` if it cannot be bound.
 *
 * On a wildcard address the system picks the source of each reply, which on a host with several addresses
 * need not be the one that the client dialled. There, merge one `udpListen` for each address.
 *
 * @example
 * udpListen({ port: 5684 }).pipe(dtlsServer({ psk }));
 */
export function udpListen(options: UdpListenOptions): Observable<Link> {
  checkKeys('', options, ['host', 'port', 'receiveBuffer', 'batch']);
  const { batch } = options;
  checkType('batch', batch, 'boolean');
  const port = checkInteger('port', options.port, 0, 0xffff);
  const receiveBuffer = readBufferSize(options.receiveBuffer);
  return bindTo(options.host, (host) => udpSocket({ local: { host, port }, receiveBuffer, batch }));
}
