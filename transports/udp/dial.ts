import { isIP } from 'node:net';
import { map, type Observable, switchMap } from 'rxjs';
import { checkInteger, checkKeys, checkType, invalidOption } from '../../lib/base/check.js';
import { interleave, readHost, resolveAll } from '../common/hosts.js';
import { type DialledLink, dialledLink } from './dialled-link.js';
import { readBufferSize } from './receive-buffer.js';

export type { DialledLink };

/** The options of `udpConnect`. */
export interface UdpConnectOptions {
  /** The peer's IP address or name. The addresses of a name are tried until one answers. */
  readonly host: string;
  /** The peer's UDP port. */
  readonly port: number;
  /**
   * The IP address to send from. The link then stays on this address: if the machine loses it, sends fail until it
   * is back. Default: the system's choice.
   */
  readonly localHost?: string | undefined;
  /**
   * The UDP port to send from. The link keeps it when it moves to another address. Default: the system's choice.
   */
  readonly localPort?: number | undefined;
  /** The size in bytes of the socket's receive buffer. The system may grant less. Default: the system's size. */
  readonly receiveBuffer?: number | undefined;
  /**
   * `true` also takes datagrams from other ports of the dialled host, for a peer that answers from another port.
   * Datagrams are still sent to `port`. The system then reports no ICMP errors, such as that of a closed port.
   * Default: `false`.
   */
  readonly anyPort?: boolean | undefined;
}

/**
 * `udpConnect`, for the transports that are built on it and need its `remote`. Without `mayMove`, the link keeps the
 * socket on which the peer first answered.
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

  /** Begins with the address that answered the last subscription or, if none did, one address further on. */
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
