import { from, isObservable, type Observable, tap } from 'rxjs';
import { invalidOption } from '../../lib/base/check.js';
import type { Session } from '../types/session.js';

/** Throws unless it is given an Observable. The result errors at a value that is no session, such as a transport's link. */
export function sessionsOf(role: 'client' | 'server', sessions: Observable<Session>): Observable<Session> {
  function check(value: unknown): void {
    if (isObservable(value)) return;
    throw invalidOption(role, `must be an Observable of sessions: a transport piped into a ${role}`);
  }
  check(sessions);
  return from(sessions).pipe(tap<Session>(check));
}
