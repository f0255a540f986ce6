import {
  catchError,
  concatMap,
  concatWith,
  defer,
  EMPTY,
  from,
  ignoreElements,
  map,
  mergeMap,
  Observable,
  of,
  repeat,
  switchMap,
  takeWhile,
  tap,
  throwError,
  timeout,
} from 'rxjs';
import { isBytes } from '../../../lib/bytes.js';
import { asDtlsError, DtlsError } from '../../../lib/errors.js';
import type { LiveSession } from '../../../lib/handover/live-session.js';
import { openParcel, type Parcel } from '../../../lib/handover/parcel.js';
import { thaw } from '../../../lib/handover/thaw.js';
import type { Established } from '../../../lib/handshake/established.js';
import type { Handover } from '../../../lib/options/handover.js';
import type { HandshakeResult } from '../connection/handshake-result.js';
import type { Service } from '../endpoint/service.js';
import { perform } from '../plumbing/eventual.js';
import { queueOf, callStore } from './store.js';
/** Sessions whose hooks may be running at once. */
const CONCURRENCY = 64;
/** A claim outlasts its parcel by this much, for servers whose clocks differ. */
const CLOCK_SKEW = 3_600_000;
/** The import gives up at this many parcels that do not open. */
const MAX_UNTOUCHED = 16;

const hookTimedOut = () =>
  new DtlsError('timeout', 'The check of a session that was handed over took longer than handover.lifetime.');

export interface Imported {
  readonly live: LiveSession;
  readonly established: Established;
}

export function resultOf({ live, established }: Imported): HandshakeResult {
  return {
    established,
    finished: live.finished,
    lastFlight: undefined,
    acks: undefined,
    imported: { idle: live.idle },
  };
}

/**
 * Emits the sessions that wait in the store for this link, and completes. Its trouble goes to the diagnostics. A parcel
 * that it cannot open or claim goes back, for a server that can.
 */
export function arrivals(handover: Handover, { site, policy }: Service): Observable<Imported> {
  const { runtime, port, settings } = site;
  const { store, keys, lifetime } = handover;
  const { local } = port.link;
  const queue = queueOf(handover, local);
  const untouched: Uint8Array[] = [];
  const reportFault = (error: unknown): Observable<never> => {
    runtime.storeFault(asDtlsError(error, 'store_failed'));
    return EMPTY;
  };
  const refuse = (problem: string) => reportFault(new DtlsError('store_failed', problem));

  /** Errors if the import should not go on. */
  function unpack(bytes: Uint8Array): Observable<LiveSession> {
    let parcel: Parcel;
    try {
      parcel = openParcel(settings.crypto, keys, bytes);
    } catch (error) {
      return untouched.push(bytes) < MAX_UNTOUCHED ? reportFault(error) : throwError(() => error);
    }
    const left = parcel.expires - runtime.now();
    if (left <= 0) return refuse('A parcel has waited for longer than handover.lifetime.');
    return callStore(site, handover, () => store.claim(parcel.id, Math.ceil(left) + CLOCK_SKEW)).pipe(
      tap({ error: () => untouched.push(bytes) }),
      switchMap((isOurs: unknown) =>
        isOurs === true ? parcel.sessions : refuse('A parcel has been imported before.'),
      ),
    );
  }

  const revive = (live: LiveSession): Observable<Imported> =>
    perform(() => thaw({ policy, local, now: runtime.now }, live)).pipe(
      timeout({ first: lifetime, scheduler: runtime.scheduler, with: () => throwError(hookTimedOut) }),
      map((established) => ({ live, established })),
      catchError((error) => {
        runtime.failed(asDtlsError(error), live.address);
        return EMPTY;
      }),
    );

  const putBack = (bytes: Uint8Array) => callStore(site, handover, () => store.put(queue, bytes, lifetime));

  return defer(() => callStore(site, handover, () => store.take(queue))).pipe(
    switchMap((bytes) =>
      isBytes(bytes) ? unpack(bytes).pipe(mergeMap(revive, CONCURRENCY)) : of(undefined),
    ),
    repeat(),
    takeWhile((imported) => imported !== undefined),
    catchError(reportFault),
    concatWith(from(untouched).pipe(concatMap(putBack), ignoreElements(), catchError(reportFault))),
  );
}
