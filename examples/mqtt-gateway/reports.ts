// What a gateway has to say about its devices.
import {
  filter,
  groupBy,
  map,
  merge,
  mergeMap,
  type Observable,
  type OperatorFunction,
  pipe,
  switchMap,
} from 'rxjs';
import { messages, type Session } from 'rxjs-dtls';

export type State = 'online' | 'silent' | 'offline';

type News = { type: 'reading'; data: Uint8Array } | { type: 'state'; state: State };
export type Report = News & { device: string };

const state = (state: State): News => ({ type: 'state', state });

const newsOf = (session: Session): Observable<News> =>
  merge(
    session.status.pipe(
      filter((status) => status !== 'closed'),
      map((status) => state(status === 'alive' ? 'online' : 'silent')),
    ),
    session.pipe(
      messages(),
      map((data): News => ({ type: 'reading', data })),
    ),
    // A session that was handed over goes on in another gateway.
    session.whenClosed.pipe(
      filter(({ reason }) => reason !== 'handed_over'),
      map(() => state('offline')),
    ),
  );

/** Each reading, and each change of a device's state. */
export function reports(): OperatorFunction<Session, Report> {
  return pipe(
    groupBy(({ peer }) => peer.name),
    mergeMap((sessions) =>
      sessions.pipe(
        // A device that reboots leaves a session behind, whose death says nothing about the device.
        switchMap(newsOf),
        map((news) => ({ ...news, device: sessions.key })),
      ),
    ),
  );
}
