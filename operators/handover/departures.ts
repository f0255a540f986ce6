import {
  catchError,
  concat,
  concatWith,
  EMPTY,
  ignoreElements,
  merge,
  type MonoTypeOperatorFunction,
  Observable,
  observeOn,
  of,
  type SchedulerLike,
  switchMap,
  take,
  takeUntil,
  tap,
  timer,
} from 'rxjs';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import { newParcelId, sealParcel } from '../../lib/handover/parcel.js';
import type { Handover } from '../../lib/options/handover.js';
import { needsFlags } from '../../lib/persist/live-session.js';
import type { Session } from '../types/session.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { freeze, type FrozenSession } from './freeze.js';
import { callStore, CLOCK_SKEW, queueOf } from './store.js';

/** About 200 KB, unless the peers have certificates. */
const SESSIONS_PER_PARCEL = 500;
/** How long the devices of a failed hand-over wait for the store to say whether a successor has them. */
const WITHDRAWAL_PATIENCE = 500;

/** The sessions of one link. */
export interface Departures {
  readonly endpoint: Endpoint;
  /** Stops the link's import from waiting for a store that has failed. Completes once the import has ended. */
  finishImport(): Observable<never>;
  /** Once this is set, the link takes no more input. */
  hasStopped: boolean;
}

/** A parcel that is yet to be sealed. */
interface Batch {
  readonly endpoint: Endpoint;
  readonly queue: string;
  readonly id: string;
  readonly expires: number;
  readonly sessions: readonly FrozenSession[];
}

function batchesOf(handover: Handover, link: Departures, isOnlyLink: boolean): Batch[] {
  const { endpoint } = link;
  link.hasStopped = true;
  const frozen = [...endpoint.peers].flatMap((peer) => freeze(endpoint, peer, 'handed_over') ?? []);
  // Links that shared the queue of `name` would import each other's sessions.
  const queue = (isOnlyLink ? handover.name : undefined) ?? queueOf(handover, endpoint);
  const expires = endpoint.runtime.now() + handover.lifetime;
  // The sessions that an older release can import get parcels of their own.
  return [false, true].flatMap((isFlagged) => {
    const alike = frozen.filter(({ live }) => needsFlags(live) === isFlagged);
    return Array.from({ length: Math.ceil(alike.length / SESSIONS_PER_PARCEL) }, (_, index) => ({
      endpoint,
      queue,
      id: newParcelId(endpoint.settings.crypto),
      expires,
      sessions: alike.slice(index * SESSIONS_PER_PARCEL, (index + 1) * SESSIONS_PER_PARCEL),
    }));
  });
}

/**
 * Puts the batches in the store in turn, and completes. If a write fails, or this is unsubscribed, the sessions that
 * are not known to be in the store get close_notify.
 */
function storeAll(
  { store, keys, lifetime }: Handover,
  batches: readonly Batch[],
  scheduler: SchedulerLike,
): Observable<never> {
  const unstored = new Set(batches);

  function closeUnstored(): number {
    const sessions = [...unstored].flatMap((batch) => batch.sessions);
    unstored.clear();
    for (const session of sessions) session.sendCloseNotify();
    return sessions.length;
  }

  /**
   * A write that seems to have failed may have landed. Claiming the parcel ourselves keeps a successor from importing
   * sessions that are about to close.
   */
  const withdraw = ({ endpoint, id }: Batch): Observable<unknown> =>
    callStore(endpoint, Infinity, () => store.claim(id, lifetime + CLOCK_SKEW)).pipe(
      catchError(() => of(undefined)),
    );

  function fail(batch: Batch, { message, cause }: DtlsError): Observable<never> {
    // A store that has used up the whole lifetime gets no more time.
    const patience = batch.endpoint.runtime.now() < batch.expires ? WITHDRAWAL_PATIENCE : 0;
    return merge(withdraw(batch), timer(patience, scheduler)).pipe(
      take(1),
      switchMap((isOurs) => {
        // A refused claim means that a successor has the parcel, and its sessions go on there.
        if (isOurs === false) unstored.delete(batch);
        const outcome = `The hand-over is cut short, and ${closeUnstored()} session(s) got close_notify.`;
        throw new DtlsError('store_failed', `${outcome} ${message}`, { cause });
      }),
    );
  }

  function put(batch: Batch): Observable<unknown> {
    const { endpoint, queue, id, expires } = batch;
    const sessions = batch.sessions.map(({ live }) => live);
    const seal = () => sealParcel(endpoint.settings.crypto, keys[0], { id, expires, sessions });
    return callStore(endpoint, lifetime, () => store.put(queue, seal(), lifetime)).pipe(
      tap({ next: () => unstored.delete(batch), unsubscribe: () => withdraw(batch).subscribe() }),
      catchError((error) => fail(batch, asDtlsError(error))),
    );
  }

  return concat(...batches.map(put)).pipe(ignoreElements(), tap({ unsubscribe: closeUnstored }));
}

/**
 * At the first value of `when`, stops every link, puts their sessions in the store, and only then completes. The
 * sockets stay bound until then, so the next server cannot begin before all is there. It also waits for `otherWrites`.
 */
export function departing(
  handover: Handover,
  links: ReadonlySet<Departures>,
  scheduler: SchedulerLike,
  otherWrites: Observable<never> = EMPTY,
): MonoTypeOperatorFunction<Session> {
  const leave = new Observable<never>((subscriber) => {
    const batches = [...links].flatMap((link, _, all) => batchesOf(handover, link, all.length === 1));
    const storing = storeAll(handover, batches, scheduler);
    if (!subscriber.closed) return storing.subscribe(subscriber);
    // A session's `closed` event has made the user unsubscribe. The link is gone, so only a successor can serve the
    // peers, and the write goes on by itself.
    storing.subscribe({ error: (error) => batches[0]?.endpoint.runtime.storeFault(asDtlsError(error)) });
    return undefined;
  });

  return takeUntil(
    new Observable((subscriber) => handover.when.subscribe(subscriber)).pipe(
      take(1),
      // The imports finish first, or the sessions that are on their way in would be lost.
      switchMap(() => concat(...[...links].map((link) => link.finishImport()), of(undefined))),
      // `when` may emit inside a session's callback, whose caller would go on sending on a frozen session.
      observeOn(scheduler),
      switchMap(() => leave.pipe(concatWith(otherWrites, of(undefined)))),
    ),
  );
}
