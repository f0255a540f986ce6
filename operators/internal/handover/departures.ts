import {
  concat,
  concatMap,
  from,
  last,
  type MonoTypeOperatorFunction,
  Observable,
  observeOn,
  of,
  type SchedulerLike,
  startWith,
  switchMap,
  take,
  takeUntil,
} from 'rxjs';
import { DtlsError } from '../../../lib/errors.js';
import type { LiveSession } from '../../../lib/handover/live-session.js';
import { sealParcel } from '../../../lib/handover/parcel.js';
import type { Handover } from '../../../lib/options/handover.js';
import type { Session } from '../../session.js';
import type { Site } from '../endpoint/site.js';
import { SessionHandle } from '../session/session-handle.js';
import { queueOf, callStore } from './store.js';

/** About 200 KB, unless the peers have certificates. */
const SESSIONS_PER_PARCEL = 500;

/** The sessions of one link. `stop` also has it take no more input. */
export interface Departures {
  readonly site: Site;
  /** Completes once its `arrivals` have. */
  readonly importing: Observable<never>;
  stop(): Iterable<SessionHandle>;
}

/** Ends the session in silence and returns its state, or, if it is in the middle of something, closes it. */
function freeze(session: SessionHandle): LiveSession[] {
  const { peering, outbox, branch } = SessionHandle.stateOf(session);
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
    forgeries: readEpoch.forgeries ?? 0,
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
