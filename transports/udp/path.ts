import { isIPv6, SocketAddress } from 'node:net';
import { filter, map, type Observable, Subscription, switchMap, take } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { addressOf, causeOf } from '../common/hosts.js';
import type { Link } from '../common/link.js';
import { udpSocket } from './socket.js';

/** A socket to one peer. Its source address is settled when it opens, and the system never changes it. */
export interface Path {
  readonly link: Link;
  readonly remote: Address;
  /** By `performance.now()`. */
  readonly openedAt: number;
  /** Unsubscribing closes the socket. */
  readonly open: Subscription;
}

/** `instanceof Error` would not do: under Jest, the system's errors belong to another realm. */
export const isPath = (opened: Path | Error): opened is Path => 'link' in opened;

export interface SocketSettings {
  readonly receiveBuffer?: number | undefined;
  readonly anyPort?: boolean | undefined;
}

/** Spells an IP address as the system does, and without a zone. */
function canonical(host: string): string {
  const [address = ''] = host.split('%');
  return addressOf(new SocketAddress({ address, family: isIPv6(address) ? 'ipv6' : 'ipv4' }).address).host;
}

/**
 * A connected socket would drop datagrams from another port. So this socket is only bound, to the address that a
 * connected socket would send from.
 */
function socketForAnyPort(
  local: Address,
  remote: Address,
  receiveBuffer: number | undefined,
): Observable<Link> {
  const host = canonical(remote.host);
  return udpSocket({ local: { ...local, port: 0 }, remote }).pipe(
    take(1),
    switchMap((trial) => udpSocket({ local: { host: trial.local.host, port: local.port }, receiveBuffer })),
    map((link) => ({
      ...link,
      datagrams: link.datagrams.pipe(filter(({ from }) => from.host.split('%')[0] === host)),
    })),
  );
}

/** Gives the system's error if the socket cannot be opened, as when there is no route. */
export function openPath(
  local: Address,
  remote: Address,
  { receiveBuffer, anyPort }: SocketSettings,
  owner: Subscription,
): Promise<Path | Error> {
  return new Promise((settle) => {
    const open = new Subscription(() => settle(new Error('The socket is closed')));
    owner.add(open);
    if (open.closed) return;
    const socket = anyPort
      ? socketForAnyPort(local, remote, receiveBuffer)
      : udpSocket({ local, remote, receiveBuffer });
    open.add(
      socket.subscribe({
        next: (link) => settle({ link, remote, openedAt: performance.now(), open }),
        error(error: Error) {
          settle(causeOf(error) ?? error);
          open.unsubscribe();
        },
      }),
    );
  });
}
