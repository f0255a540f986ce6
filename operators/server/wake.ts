import { EMPTY, type Observable, throwError } from 'rxjs';
import { invalidOption } from '../../lib/base/check.js';
import type { Sleepers } from '../sleep/sleepers.js';
import { wakeByName } from '../sleep/wake-by-name.js';
import type { Session } from '../types/session.js';

const servers = new WeakMap<Observable<Session>, Sleepers | undefined>();

/** Makes `sessions` an Observable that `wake` accepts. */
export function wakeable(sessions: Observable<Session>, sleepers: Sleepers | undefined): Observable<Session> {
  servers.set(sessions, sleepers);
  return sessions;
}

/**
 * Wakes the session that last fell asleep under this `peer.name`, so that you can send to it. A {@link fleet} does this
 * by itself. Nothing happens until you subscribe, and until the server is subscribed to and has a link.
 *
 * The server emits the woken session as it does any other. This Observable then emits it too, and completes. It
 * completes without a value if no such session sleeps, or if the server has no `sleep` option. What you send goes to
 * the address at which the peer was last heard, and arrives only if the peer still listens there.
 *
 * It errors with:
 *
 * - `store_failed` if the store fails;
 * - the reason for the refusal, if the server's present options refuse the peer;
 * - `invalid_link` if the server has no link on the port that the peer dialled, since the peer hears no other port;
 * - `invalid_option` if `server` is not the very Observable that {@link dtlsServer} returned.
 *
 * @example
 * const server = udpListen({ port: 5684 }).pipe(dtlsServer({ psk, sleep }));
 * server.subscribe(serve);
 * wake(server, 'sensor-7').subscribe((session) => session.send('report'));
 */
export function wake(server: Observable<Session>, name: string): Observable<Session> {
  if (typeof name !== 'string') throw invalidOption('name', 'must be a string');
  const sleepers = servers.get(server);
  if (sleepers) return wakeByName(sleepers, name);
  const problem = 'must come straight from dtlsServer, with no operator behind that, to wake a session';
  return servers.has(server) ? EMPTY : throwError(() => invalidOption('server', problem));
}
