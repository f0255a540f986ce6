import { concat, defer, EMPTY, filter, ignoreElements, Observable, of, switchMap, throwError } from 'rxjs';
import { restore } from '../../lib/handover/restore.js';
import type { Established } from '../../lib/handshake/established.js';
import type { WireRecord } from '../../lib/record/record.js';
import { type SleepingSession, VACANT } from '../../lib/sleep/values.js';
import type { Session } from '../types/session.js';
import { perform } from '../util/eventual.js';
import type { Slot } from './sealed-store.js';
import { type Sleepers, type WakingLink, whenIdle } from './sleepers.js';

export interface Found {
  readonly slot: Slot;
  readonly session: SleepingSession;
}

/** Says that the store's value has changed since it was read. */
export const CHANGED = Symbol('changed');

const READS = 3;

/**
 * Waits for the key's turn, and gives the session that sleeps there to `use`. If `use` emits `CHANGED`, the key is read
 * again. Completes without a value if no session sleeps there.
 */
export function withSleeper<T>(
  { store, turns }: Sleepers,
  now: () => number,
  key: string,
  use: (found: Found) => Observable<T | typeof CHANGED>,
): Observable<T> {
  const attempt = (left: number): Observable<T> =>
    store.get(key).pipe(
      switchMap((slot) => {
        const session = store.open(slot);
        return session?.kind === 'session' && now() < session.expires ? use({ slot, session }) : EMPTY;
      }),
      switchMap((result) => (result !== CHANGED ? of(result) : left > 1 ? attempt(left - 1) : EMPTY)),
    );
  return turns.take(key, attempt(READS));
}

/**
 * Checks the peer against the current options, and errors with the reason if they refuse it. The store is not changed.
 */
export function check(
  { store }: Sleepers,
  link: WakingLink,
  { live }: SleepingSession,
): Observable<Established> {
  const { endpoint } = link;
  const server = { policy: endpoint.policy, local: endpoint.link.local, now: endpoint.runtime.now };
  return defer(() => {
    const refusal = link.refusalOf(live);
    return refusal ? throwError(() => refusal) : perform(() => restore(server, live));
  }).pipe(store.inTime('timeout', 'The check of a session that was asleep'));
}

/**
 * Takes the session from the store, and emits it after the server has emitted it. No record is sealed or delivered
 * before the store has confirmed that the session is ours, so the process may safely die at any point.
 */
export function takeSession(
  { store }: Sleepers,
  link: WakingLink,
  { slot, session }: Found,
  established: Established,
  first?: WireRecord,
): Observable<Session | typeof CHANGED> {
  const { endpoint } = link;
  const { live, heardAt } = session;

  function adopt(vacant: Slot): Observable<Session> {
    const refusal = link.refusalOf(live);
    // The session has not been used, so it can go back into the store as it was.
    if (refusal) {
      return concat(
        store.swap(vacant, session).pipe(ignoreElements()),
        throwError(() => refusal),
      );
    }
    const peer = link.adopt({ live, established, heardAt, first });
    // `adopt` has queued signals, the last of which announces the session. This task runs after them.
    return new Observable<Session | undefined>((subscriber) =>
      endpoint.loop.later(() => {
        subscriber.next(peer.isAnnounced ? peer.session : undefined);
        subscriber.complete();
      }),
    ).pipe(filter((announced) => announced !== undefined));
  }

  return store
    .swap(slot, VACANT)
    .pipe(
      switchMap((vacant) => (vacant ? whenIdle(endpoint).pipe(switchMap(() => adopt(vacant))) : of(CHANGED))),
    );
}
