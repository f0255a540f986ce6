import { isIP } from 'node:net';
import { defer, map, type Observable, switchMap, tap } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { checkInteger, checkKeys, checkType, invalidOption } from '../../lib/base/check.js';
import { readHost, resolve } from '../common/hosts.js';
import type { Link } from '../common/link.js';
import { readBufferSize, udpSocket } from './socket.js';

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

export interface DialledLink extends Link {
  readonly remote: Address;
}

/** `udpConnect`, for the transports that are built on it and need its `remote`. */
export function dialUdp(options: UdpConnectOptions): Observable<DialledLink> {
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
      switchMap((host) => {
        const local = { host: localHost ?? (isIP(host) === 6 ? '::' : '0.0.0.0'), port: localPort };
        const remote = { host, port };
        return udpSocket({ local, remote, receiveBuffer }).pipe(map((link) => ({ ...link, remote })));
      }),
      map((link) => ({ ...link, hostname, datagrams: link.datagrams.pipe(tap(() => (nextTurn = turn))) })),
    );
  });
}
