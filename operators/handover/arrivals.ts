import {
  catchError,
  concat,
  concatWith,
  defer,
  EMPTY,
  finalize,
  from,
  map,
  merge,
  mergeMap,
  type Observable,
  of,
  repeat,
  switchMap,
  takeWhile,
  tap,
  throwError,
  timeout,
} from 'rxjs';
import { bytesToHex } from '../../lib/base/bytes.js';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import type { LiveSession } from '../../lib/persist/live-session.js';
import { openParcel, type Parcel } from '../../lib/handover/parcel.js';
import { restore } from '../../lib/handover/restore.js';
import type { ServerPolicy } from '../../lib/handshake/context.js';
import type { Established } from '../../lib/handshake/established.js';
import type { Handover } from '../../lib/options/handover.js';
import type { WireRecord } from '../../lib/record/record.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { perform } from '../util/eventual.js';
import { type Cursor, openCursor } from './cursor.js';
import { retryImport } from './retry-import.js';
import { callStore, CLOCK_SKEW, queueOf } from './store.js';

/** How many sessions may be checked, and so have hooks running, at once. */
const CONCURRENCY = 64;

const hookTimedOut = () =>
  new DtlsError('timeout', 'The check of a session that was handed over took longer than handover.lifetime.');

const expired = ({ sessions }: Parcel, late: number): string =>
  `A parcel of ${sessions.length} session(s) is discarded, since it expired ${Math.ceil(late / 1000)} s ago ` +
  "by this server's clock. It has waited for longer than handover.lifetime, or the servers' clocks differ.";

export interface Imported {
  readonly live: LiveSession;
  readonly established: Established;
  /** For a session that has slept: when its peer was last heard, and the record that has woken it, if any. */
  readonly heardAt?: number;
  readonly first?: WireRecord | undefined;
}

/**
 * Emits the sessions that wait in the store for this link, and completes. Its trouble goes to the diagnostics. A parcel
 * that it cannot open or claim is left for a server that can. A store that fails is tried again until `leaving` emits.
 */
export function arrivals(
  handover: Handover,
  endpoint: Endpoint & { readonly policy: ServerPolicy },
  leaving: Observable<unknown>,
): Observable<Imported> {
  const { runtime, link, settings } = endpoint;
  const { store, keys, lifetime, name } = handover;
  const { local } = link;
  const queues = [...(name === undefined ? [] : [name]), queueOf(handover, endpoint)];
  const cursors = queues.map((queue) => openCursor(endpoint, handover, queue));
  const claimant = bytesToHex(settings.crypto.randomBytes(16));
  /**
   * The IDs of the parcels that we have claimed. The store may grant our own claim again, so only this set keeps us
   * from importing a copy of such a parcel.
   */
  const claimed = new Set<string>();
  /** How many sessions are claimed, and have not finished their checks. */
  let unchecked = 0;

  const reportFault = (error: unknown): Observable<never> => {
    runtime.storeFault(asDtlsError(error, 'store_failed'));
    return EMPTY;
  };
  const refuse = (problem: string) => reportFault(new DtlsError('store_failed', problem));

  const revive = (live: LiveSession): Observable<Imported> =>
    perform(() => restore({ policy: endpoint.policy, local, now: runtime.now }, live)).pipe(
      timeout({ first: lifetime, scheduler: runtime.scheduler, with: () => throwError(hookTimedOut) }),
      tap({ next: () => unchecked--, error: () => unchecked-- }),
      map((established) => ({ live, established })),
      catchError((error) => {
        runtime.failed(asDtlsError(error), live.address);
        return EMPTY;
      }),
    );

  /** Claims a parcel and emits its sessions, or an empty list if the parcel has expired or was claimed before. */
  function claim(parcel: Parcel): Observable<readonly LiveSession[]> {
    const { id, sessions, expires } = parcel;
    const none = (problem: string) => refuse(problem).pipe(concatWith(of([])));
    const left = expires - runtime.now();
    if (left <= 0) return none(expired(parcel, -left));
    const answer = claimed.has(id)
      ? of(false)
      : callStore(endpoint, lifetime, () => store.claim(id, Math.ceil(left) + CLOCK_SKEW, claimant));
    return answer.pipe(
      switchMap((isOurs: unknown) => {
        if (isOurs !== true) return none('A parcel has been imported before.');
        claimed.add(id);
        unchecked += sessions.length;
        return of(sessions);
      }),
    );
  }

  function unpack(cursor: Cursor, bytes: Uint8Array): Observable<Imported> {
    let parcel: Parcel;
    try {
      parcel = openParcel(settings.crypto, keys, bytes);
    } catch (error) {
      cursor.skip();
      return reportFault(error);
    }
    return claim(parcel).pipe(
      switchMap((sessions) =>
        merge(
          cursor.remove(bytes).pipe(catchError(reportFault)),
          from(sessions).pipe(mergeMap(revive, CONCURRENCY)),
        ),
      ),
    );
  }

  const drain = (cursor: Cursor): Observable<Imported> =>
    defer(() => cursor.read()).pipe(
      switchMap((bytes) => (bytes ? unpack(cursor, bytes) : of(undefined))),
      repeat(),
      takeWhile((imported) => imported !== undefined),
      // A parcel that cannot be put back stays with the cursor, for the next attempt.
      catchError((error: unknown) =>
        concat(
          cursor.restore(lifetime).pipe(catchError(() => EMPTY)),
          throwError(() => error),
        ),
      ),
      concatWith(cursor.restore(lifetime)),
    );

  return concat(...cursors.map(drain)).pipe(
    retryImport(runtime, lifetime, leaving),
    finalize(() => {
      if (unchecked > 0) refuse(`The link closed during the import, and ${unchecked} session(s) are lost.`);
      for (const cursor of cursors) cursor.restore(Infinity).pipe(catchError(reportFault)).subscribe();
    }),
  );
}
