import { exhaustMap, type Observable, take } from 'rxjs';
import { DtlsError } from '../../lib/base/errors.js';
import type { Session } from '../types/session.js';

/**
 * Gives a client's session as a promise, for `async` code. `firstValueFrom` would unsubscribe and so close
 * the session, while this function stays subscribed until the session has closed. It does not connect again
 * after that.
 *
 * The promise rejects with the client's error if the handshake fails, and with `transport_failed` if the
 * client completes without a session.
 *
 * @example
 * const session = await sessionFrom(udpConnect({ host, port }).pipe(dtlsClient({ psk })));
 * session.send('hello');
 * for await (const event of session) console.log(event.type);
 */
export function sessionFrom(client: Observable<Session>): Promise<Session> {
  return new Promise((resolve, reject) => {
    client
      .pipe(
        exhaustMap((session) => {
          resolve(session);
          return session.whenClosed;
        }),
        take(1),
      )
      .subscribe({
        error: reject,
        complete: () => reject(new DtlsError('transport_failed', 'The client ended without a session.')),
      });
  });
}
