import { catchError, EMPTY, map, type Observable, of } from 'rxjs';
import { DtlsError } from '../../../lib/base/errors.js';
import type { Session } from '../../session.js';

/**
 * Renegotiates so that the client's certificate travels under encryption, and only then emits the session.
 * Both sides do so, and thus begin with the same identity and keys.
 * If the session ends meanwhile, that has its own error, and this only completes.
 */
export function identify(session: Session, clientAuth: 'required' | 'optional'): Observable<Session> {
  return session.renegotiate().pipe(
    map(() => session),
    catchError((cause: DtlsError) => {
      if (!session.isOpen) return EMPTY;
      if (clientAuth === 'optional') return of(session);
      const problem = `The client did not renegotiate to show its certificate. ${cause.message}`;
      throw new DtlsError('certificate_required', problem, { cause });
    }),
  );
}
