import timers from 'node:timers';
import { catchError, EMPTY, exhaustMap, filter, map, NEVER, Observable, share, take } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { wildcardFor } from '../common/hosts.js';
import { lossCheck } from '../common/own-addresses.js';
import { udpSocket } from './socket.js';

/** Node has no event for a change of address. */
const POLL_INTERVAL = 2000;

/** One timer for all connections, which keeps no process alive. */
const polls = new Observable<void>((subscriber) => {
  const timer = timers.setInterval(() => subscriber.next(), POLL_INTERVAL).unref();
  return () => timers.clearInterval(timer);
}).pipe(share());

/** Emits the address that the system would now send from, if it has a route. Connecting a UDP socket sends nothing. */
function sourceFor(remote: Address): Observable<string> {
  return udpSocket({ local: { host: wildcardFor(remote.host), port: 0 }, remote }).pipe(
    take(1),
    map(({ local }) => local.host),
    catchError(() => EMPTY),
  );
}

/**
 * For a connection, which cannot move. Emits an error once this machine has lost `localHost` and has a new address.
 * Until there is a new address, the old address may come back, and the connection with it.
 */
export function addressChange(localHost: string, remote: Address): Observable<Error> {
  const isLost = lossCheck(localHost);
  if (!isLost) return NEVER;
  return polls.pipe(
    filter(isLost),
    exhaustMap(() => sourceFor(remote)),
    filter((source) => source !== localHost),
    take(1),
    map((source) => new Error(`this machine's address has changed from ${localHost} to ${source}`)),
  );
}
