import { Subscription } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { causeOf } from '../common/hosts.js';
import type { Link } from '../common/link.js';
import { udpSocket } from './socket.js';

/** A connected socket. Its source address is settled when it opens, and the system never changes it. */
export interface Path {
  readonly link: Link;
  readonly remote: Address;
  /** By `performance.now()`. */
  readonly openedAt: number;
  /** Unsubscribing closes the socket. */
  readonly open: Subscription;
}

/** Gives the system's error if the socket cannot be opened, as when there is no route. */
export function openPath(
  local: Address,
  remote: Address,
  receiveBuffer: number | undefined,
  owner: Subscription,
): Promise<Path | Error> {
  return new Promise((settle) => {
    const open = new Subscription(() => settle(new Error('The socket is closed')));
    owner.add(open);
    if (open.closed) return;
    open.add(
      udpSocket({ local, remote, receiveBuffer }).subscribe({
        next: (link) => settle({ link, remote, openedAt: performance.now(), open }),
        error(error: Error) {
          settle(causeOf(error) ?? error);
          open.unsubscribe();
        },
      }),
    );
  });
}
