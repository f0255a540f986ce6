import { exhaustMap, type Observable, take } from 'rxjs';
import { DtlsError } from '../../lib/base/errors.js';
import type { Session } from '../types/session.js';

/**
 * A client's session, for `async` code. Unlike `firstValueFrom`, which would close it, this stays subscribed until
 * the session has closed. Rejects if `client` errors first, and with `transport_failed` if it completes first.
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
