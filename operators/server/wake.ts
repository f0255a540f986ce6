import { EMPTY, type Observable, throwError } from 'rxjs';
import { invalidOption } from '../../lib/base/check.js';
import type { Session } from '../types/session.js';

export type Waker = (name: string) => Observable<Session>;

const wakers = new WeakMap<Observable<Session>, Waker>();

/** Makes `sessions` an Observable that `wake` accepts. */
export function wakeable(sessions: Observable<Session>, waker: Waker = () => EMPTY): Observable<Session> {
  wakers.set(sessions, waker);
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
  const problem = 'must come straight from dtlsServer, with no operator behind that, to wake a session';
  return wakers.get(server)?.(name) ?? throwError(() => invalidOption('server', problem));
}
