import { isIP } from 'node:net';
import { map, type Observable, switchMap } from 'rxjs';
import { checkInteger, checkKeys, checkType, invalidOption } from '../../lib/base/check.js';
import { interleave, readHost, resolveAll } from '../common/hosts.js';
import { type DialledLink, dialledLink } from './dialled-link.js';
import { readBufferSize } from './receive-buffer.js';

export type { DialledLink };

export interface UdpConnectOptions {
  /** A name or an IP address. */
  readonly host: string;
  readonly port: number;
  /** The IP address to send from. Default: the system's choice, which the link follows when it changes. */
  readonly localHost?: string | undefined;
  readonly localPort?: number | undefined;
  /** In bytes. The system may cap it. */
  readonly receiveBuffer?: number | undefined;
  /**
   * Also takes datagrams from other ports of the same host, for a peer that answers from one. Ours still go to `port`. The
   * system then reports no ICMP errors, such as that of a closed port. Default: `false`.
   */
  readonly anyPort?: boolean | undefined;
}

/**
 * `udpConnect`, for the transports that are built on it and need its `remote`. Without `mayMove`, the link keeps
 * the socket that was first answered on.
 */
export function dialUdp(options: UdpConnectOptions, { mayMove = true } = {}): Observable<DialledLink> {
  checkKeys('', options, ['host', 'port', 'localHost', 'localPort', 'receiveBuffer', 'anyPort']);
  const hostname = readHost(options.host);
  const port = checkInteger('port', options.port, 1, 0xffff);
  const localPort = checkInteger('localPort', options.localPort ?? 0, 0, 0xffff);
  const { localHost, anyPort = false } = options;
  checkType('anyPort', anyPort, 'boolean');
  checkType('localHost', localHost, 'string');
  if (localHost !== undefined && !isIP(localHost)) throw invalidOption('localHost', 'must be an IP address');
  const receiveBuffer = readBufferSize(options.receiveBuffer);
  const addresses = resolveAll(hostname, isIP(localHost ?? '')).pipe(map(interleave));
  const settings = { hostname, addresses, port, localHost, localPort, receiveBuffer, anyPort };
  let turn = 0;

  /** Begins with the address that answered the last subscription, or else one further than that began. */
  function dial(hosts: string[]): Observable<DialledLink> {
    const start = turn++ % hosts.length;
    return dialledLink([...hosts.slice(start), ...hosts.slice(0, start)], {
      ...settings,
      mayMove: mayMove && localHost === undefined,
      onAnswer: (host) => (turn = Math.max(0, hosts.indexOf(host))),
    });
  }

  return addresses.pipe(switchMap(dial));
}
