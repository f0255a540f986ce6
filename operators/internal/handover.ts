import {
  catchError,
  concatMap,
  defer,
  EMPTY,
  from,
  last,
  map,
  mergeMap,
  type MonoTypeOperatorFunction,
  Observable,
  of,
  repeat,
  startWith,
  switchMap,
  take,
  takeUntil,
  takeWhile,
  timeout,
} from 'rxjs';
import type { Address } from '../../lib/address.js';
import { isBytes } from '../../lib/bytes.js';
import { asDtlsError, DtlsError, messageOf } from '../../lib/errors.js';
import type { LiveSession } from '../../lib/handover/live-session.js';
import { openParcel, sealParcel } from '../../lib/handover/parcel.js';
import { thaw } from '../../lib/handover/thaw.js';
import type { Established } from '../../lib/handshake/machine.js';
import type { Handover } from '../../lib/options/handover.js';
import { TICKET_CIPHER } from '../../lib/resumption/tickets.js';
import type { Eventual } from '../../lib/task.js';
import type { Session } from '../session.js';
import type { HandshakeResult } from './establish.js';
import { perform, settle } from './eventual.js';
import type { Service } from './serve.js';
import { SessionHandle } from './session-handle.js';
import type { Site } from './site.js';

/** About 200 KB, unless the peers have certificates. */
const SESSIONS_PER_PARCEL = 500;
/** Sessions whose hooks may be running at once. */
const CONCURRENCY = 64;
/** A claim outlasts its parcel by this much, for servers whose clocks differ. */
const CLOCK_SKEW = 3_600_000;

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

/** Emits the sessions that wait in the store for this link, and completes. Its trouble goes to the diagnostics. */
export function arrivals(handover: Handover, { site, policy }: Service): Observable<Imported> {
  const { runtime, port, settings } = site;
  const { store, keys } = handover;
  const { local } = port.link;
  const reportFault = (error: unknown): Observable<never> => {
    runtime.storeFault(asDtlsError(error, 'store_failed'));
    return EMPTY;
  };

  function unpack(bytes: Uint8Array): Observable<LiveSession> {
    const { id, expires, sessions } = openParcel(settings.crypto, keys, bytes);
    const left = expires - runtime.now();
    if (left <= 0)
      throw new DtlsError('store_failed', 'A parcel has waited for longer than handover.lifetime.');
    return callStore(site, handover, () => store.claim(id, Math.ceil(left) + CLOCK_SKEW)).pipe(
      switchMap((isOurs: unknown) => {
        if (isOurs !== true) throw new DtlsError('store_failed', 'A parcel has been imported before.');
        return from(sessions);
      }),
    );
  }

  const revive = (live: LiveSession): Observable<Imported> =>
    perform(() => thaw({ policy, local, now: runtime.now }, live)).pipe(
      map((established) => ({ live, established })),
      catchError((error) => {
        runtime.failed(asDtlsError(error), live.address);
        return EMPTY;
      }),
    );

  return defer(() => callStore(site, handover, () => store.take(queueOf(handover, local)))).pipe(
    switchMap((bytes) =>
      isBytes(bytes)
        ? defer(() => unpack(bytes)).pipe(catchError(reportFault), mergeMap(revive, CONCURRENCY))
        : of(undefined),
    ),
    repeat(),
    takeWhile((imported) => imported !== undefined),
    catchError(reportFault),
  );
}

/** Ends the session in silence and returns its state, or, if it is in the middle of something, closes it. */
function freeze(session: Session): LiveSession[] {
  const { peering, outbox, branch } = SessionHandle.conversationOf(session as SessionHandle);
  const settled = session.isOpen && outbox.isProven && !outbox.isHolding ? branch?.settled() : undefined;
  if (!settled?.established.frozen) {
    session.close();
    return [];
  }
  const { frozen, sequel, negotiated, readEpoch, writeEpoch } = settled.established;
  const { newest, address } = peering;
  const isUsed = newest.epoch === readEpoch.number;
  const { idle } = session;
  // First, so that nothing is sent after the numbers have been read.
  peering.records.error(new DtlsError('handed_over', 'The session has been handed over to another server.'));
  const read = {
    epoch: readEpoch.number,
    sequence: isUsed ? newest.sequence + 1 : 0,
    forgeries: newest.forgeries,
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
