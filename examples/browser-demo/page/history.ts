// What the plot remembers: the round trips and the states of the last while.
import {
  combineLatest,
  distinctUntilKeyChanged,
  EMPTY,
  map,
  mergeMap,
  type Observable,
  of,
  scan,
  startWith,
} from 'rxjs';
import { ofType, type Update } from './connection.js';
import { type State, statuses } from './status.js';

export const WINDOW = 45_000;
/** Heartbeats are a second apart or more, so this outlasts the window. */
const MAX_ENTRIES = 100;

export interface History {
  readonly beats: readonly { readonly time: number; readonly rtt: number }[];
  /** Each lasts until the next. */
  readonly periods: readonly { readonly time: number; readonly state: State }[];
}

const recent = <T>(source: Observable<T>): Observable<(T & { time: number })[]> =>
  source.pipe(
    map((value) => ({ ...value, time: performance.now() })),
    scan((entries, entry) => [...entries, entry].slice(-MAX_ENTRIES), [] as (T & { time: number })[]),
    startWith([]),
  );

export const history = (updates: Observable<Update>): Observable<History> =>
  combineLatest({
    beats: updates.pipe(
      ofType('liveness'),
      mergeMap((event) => (event.state === 'alive' ? of({ rtt: event.rtt }) : EMPTY)),
      recent,
    ),
    periods: statuses(updates).pipe(distinctUntilKeyChanged('state'), recent),
  });
