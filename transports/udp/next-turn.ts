import timers from 'node:timers';
import { Observable } from 'rxjs';

/** These are captured at load, since a socket has to keep working under the fake timers of a user's test. */
const { setImmediate, clearImmediate } = timers;

/** Emits and completes once the event loop has read its sockets. */
export const nextTurn = new Observable<void>((subscriber) => {
  const immediate = setImmediate(() => {
    subscriber.next();
    subscriber.complete();
  });
  return () => clearImmediate(immediate);
});
