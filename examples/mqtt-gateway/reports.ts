// What a gateway has to say about its devices.
import {
  defer,
  EMPTY,
  filter,
  groupBy,
  map,
  mergeMap,
  type Observable,
  of,
  type OperatorFunction,
  pipe,
  startWith,
  switchMap,
  tap,
} from 'rxjs';
import type { Session, SessionEvent } from 'rxjs-dtls';

export type State = 'online' | 'silent' | 'offline';

type News = { type: 'reading'; data: Uint8Array } | { type: 'state'; state: State };
export type Report = News & { device: string };

const STATES = { alive: 'online', silent: 'silent', dead: 'offline' } as const;

const state = (state: State): News => ({ type: 'state', state });

function newsIn(event: SessionEvent): Observable<News> {
  switch (event.type) {
    case 'message':
      return of(state('online'), { type: 'reading', data: event.data } as const);
    case 'liveness':
      return of(state(STATES[event.state]));
    case 'closed':
      return event.reason === 'handed_over' ? EMPTY : of(state('offline'));
    default:
      return EMPTY;
  }
}

function deviceOf({ peer: { identity } }: Session): string {
  if (identity?.type !== 'psk' || !identity.text) throw new TypeError('Only a named PSK is admitted');
  return identity.text;
}

/** Each reading, and each change of a device's state. */
export function reports(): OperatorFunction<Session, Report> {
  return pipe(
    groupBy(deviceOf),
    mergeMap((sessions) =>
      sessions.pipe(
        // A device that reboots leaves a session behind, whose death says nothing about the device.
        switchMap((session) => session.pipe(mergeMap(newsIn), startWith(state('online')), changesOnly())),
        map((news) => ({ ...news, device: sessions.key })),
      ),
    ),
  );
}

function changesOnly(): OperatorFunction<News, News> {
  return (source) =>
    defer(() => {
      let last: State | undefined;
      return source.pipe(
        filter((news) => news.type === 'reading' || news.state !== last),
        tap((news) => {
          if (news.type === 'state') last = news.state;
        }),
      );
    });
}
