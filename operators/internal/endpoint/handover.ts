import {
  catchError,
  concat,
  concatMap,
  concatWith,
  defer,
  EMPTY,
  from,
  ignoreElements,
  last,
  map,
  mergeMap,
  type MonoTypeOperatorFunction,
  Observable,
  observeOn,
  of,
  type SchedulerLike,
  repeat,
  startWith,
  switchMap,
  take,
  takeUntil,
  takeWhile,
  tap,
  throwError,
  timeout,
} from 'rxjs';
import type { Address } from '../../../lib/address.js';
import { isBytes } from '../../../lib/bytes.js';
import { asDtlsError, DtlsError, messageOf } from '../../../lib/errors.js';
import type { LiveSession } from '../../../lib/handover/live-session.js';
import { openParcel, type Parcel, sealParcel } from '../../../lib/handover/parcel.js';
import { thaw } from '../../../lib/handover/thaw.js';
import type { Established } from '../../../lib/handshake/established.js';
import type { Handover } from '../../../lib/options/handover.js';
import { TICKET_CIPHER } from '../../../lib/resumption/tickets.js';
import type { Eventual } from '../../../lib/task.js';
import type { Session } from '../../session.js';
import type { HandshakeResult } from '../connection/establish.js';
import { perform, settle } from '../plumbing/eventual.js';
import { SessionHandle } from '../session/session-handle.js';
import type { Service } from './serve.js';
import type { Site } from './site.js';

/** About 200 KB, unless the peers have certificates. */
const SESSIONS_PER_PARCEL = 500;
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

/** The sessions of one link. `stop` also has it take no more input. */
export interface Departures {
  readonly site: Site;
  /** Completes once its `arrivals` have. */
  readonly importing: Observable<never>;
  stop(): Iterable<Session>;
}

function queueOf({ name }: Handover, { host, port }: Address): string {
  return (
    name ??
    `${host
      .toLowerCase()
      .replace(/[^a-z0-9]/g, '-')
      .slice(0, 90)}-${port}`
  );
}

function callStore<T>(
  { runtime, settings }: Site,
  { lifetime }: Handover,
  call: () => Eventual<T>,
): Observable<T | undefined> {
  return settle(settings.crypto.prepare?.(TICKET_CIPHER)).pipe(
    switchMap(() => settle(call())),
    timeout({ first: lifetime, scheduler: runtime.scheduler }),
    catchError((cause) => {
      throw new DtlsError('store_failed', `The handover.store failed: ${messageOf(cause)}`, { cause });
    }),
  );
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

/** Ends the session in silence and returns its state, or, if it is in the middle of something, closes it. */
function freeze(session: Session): LiveSession[] {
  if (!(session instanceof SessionHandle)) throw new TypeError('Only our own sessions can be handed over.');
  const { peering, outbox, branch } = SessionHandle.conversationOf(session);
  const settled = session.isOpen && outbox.isProven && !outbox.isHolding ? branch?.settled() : undefined;
  if (!settled?.established.frozen) {
    session.close();
    return [];
  }
  const { frozen, sequel, negotiated, readEpoch, writeEpoch } = settled.established;
  const { newest, address } = peering;
  const isUsed = newest.epoch === readEpoch.number;
  const idle = session.idle === peering.site.settings.idle ? undefined : session.idle;
  // First, so that nothing is sent after the numbers have been read.
  peering.records.error(new DtlsError('handed_over', 'The session has been handed over to another server.'));
  const read = {
    epoch: readEpoch.number,
    sequence: isUsed ? newest.sequence + 1 : 0,
    forgeries: peering.forgeries?.get(readEpoch) ?? readEpoch.forgeries ?? 0,
  };
  const write = { epoch: writeEpoch.number, sequence: writeEpoch.sequence };
  const fields = sequel?.freeze() ?? frozen.fields;
  return [
    { saved: frozen.saved, fields, address, negotiated, idle, finished: settled.finished, read, write },
  ];
}

/**
 * At the first value of `when`, stops every link, puts their sessions in the store, and only then completes. The
 * sockets stay bound until then, so the next server cannot begin before all is there.
 */
export function departing(
  handover: Handover,
  links: ReadonlySet<Departures>,
  scheduler: SchedulerLike,
): MonoTypeOperatorFunction<Session> {
  const { store, keys, lifetime } = handover;

  function parcelsOf(link: Departures): Observable<unknown>[] {
    const { site } = link;
    const live = [...link.stop()].flatMap(freeze);
    const [queue, expires] = [queueOf(handover, site.port.link.local), site.runtime.now() + lifetime];
    return Array.from({ length: Math.ceil(live.length / SESSIONS_PER_PARCEL) }, (_, index) => {
      const sessions = live.slice(index * SESSIONS_PER_PARCEL, (index + 1) * SESSIONS_PER_PARCEL);
      const put = () =>
        store.put(queue, sealParcel(site.settings.crypto, keys[0], { expires, sessions }), lifetime);
      return callStore(site, handover, put);
    });
  }

  return takeUntil(
    new Observable((subscriber) => handover.when.subscribe(subscriber)).pipe(
      take(1),
      // Or the sessions that are on their way in would be lost.
      switchMap(() => concat(...[...links].map(({ importing }) => importing), of(undefined))),
      // This may be inside a callback of a session, whose caller would go on sending.
      observeOn(scheduler),
      switchMap(() =>
        from([...links].flatMap(parcelsOf)).pipe(
          concatMap((put) => put),
          startWith(undefined),
          last(),
        ),
      ),
    ),
  );
}
