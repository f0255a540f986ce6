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
 * On subscription, wakes the session that last fell asleep under this `peer.name`. The server emits that session as it
 * does any other. This then emits it too, and completes. It only completes if no such session sleeps, or if the server
 * has no `sleep` option. It waits until the server is subscribed and has a link.
 *
 * It errors with `store_failed`, with the reason for which today's options refuse the session, and with
 * `invalid_option` unless `server` is the very Observable that `dtlsServer` has returned.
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
