import { catchError, defaultIfEmpty, map, type Observable, of, switchMap } from 'rxjs';
import type { DropReason } from '../../lib/base/drop.js';
import { asDtlsError } from '../../lib/base/errors.js';
import { restoreKeys } from '../../lib/handover/restore.js';
import type { WireRecord } from '../../lib/record/record.js';
import { judge, type Verdict } from '../../lib/session/waking.js';
import { sessionKey } from '../../lib/sleep/store-keys.js';
import { VACANT } from '../../lib/sleep/values.js';
import { perform } from '../util/eventual.js';
import type { Sleepers, WakingLink } from './sleepers.js';
import { CHANGED, check, type Found, takeSession, withSleeper } from './take-session.js';

/** Of one link: the look-ups under way, the records that wait for one of them, and the bytes of all those records. */
const MAX_LOOK_UPS = 1000;
const MAX_RECORDS = 64;
const MAX_BYTES = 4 * 2 ** 20;

/** `woken`, or why each of the records that were tried has woken nothing. With `stray` there is no session to try them on. */
type Outcome = 'woken' | 'stray' | readonly DropReason[];

function act(
  sleepers: Sleepers,
  link: WakingLink,
  found: Found,
  verdict: Verdict,
): Observable<Outcome | typeof CHANGED> {
  const { store } = sleepers;
  const { slot, session } = found;
  const { live } = session;
  if (verdict.type === 'wake') {
    return check(sleepers, link, session).pipe(
      switchMap((established) => takeSession(sleepers, link, found, established)),
      map((result) => (result === CHANGED ? result : 'woken')),
    );
  }
  if (verdict.type === 'end') {
    return store.swap(slot, VACANT).pipe(
      map((vacant) => {
        if (vacant) throw verdict.error;
        return CHANGED;
      }),
    );
  }
  if (verdict.forgeries === 0) return of(verdict.reasons);
  const read = { ...live.read, forgeries: live.read.forgeries + verdict.forgeries };
  return store
    .swap(slot, { ...session, live: { ...live, read } })
    .pipe(map((stored) => (stored ? verdict.reasons : CHANGED)));
}

/** Tries the records on the keys of the sleeping session. Only then is a hook called, or the store changed. */
function lookUp(
  sleepers: Sleepers,
  link: WakingLink,
  key: string,
  records: readonly [WireRecord, ...WireRecord[]],
): Observable<Outcome> {
  const { endpoint } = link;
  const { runtime, settings } = endpoint;
  return withSleeper<Outcome>(sleepers, runtime.now, key, (found) =>
    perform(() => restoreKeys(endpoint.policy, found.session.live)).pipe(
      switchMap(({ readEpoch }) => act(sleepers, link, found, judge(readEpoch, records, settings.crypto))),
    ),
  ).pipe(
    defaultIfEmpty('stray' as const),
    catchError((cause: unknown) => {
      const error = asDtlsError(cause);
      if (error.code === 'store_failed') runtime.storeFault(error);
      else runtime.failed(error, records[0].from);
      return of('stray' as const);
    }),
  );
}

/**
 * Gives the function that takes each record whose session is not in memory. The record waits while the store is asked,
 * and is then given to `deliver`, which returns whether it has found a peer.
 */
export function wakeByRecord(
  sleepers: Sleepers,
  link: WakingLink,
  deliver: (record: WireRecord) => boolean,
): (record: WireRecord) => void {
  const { runtime, settings, timer, loop } = link.endpoint;
  const waiting = new Map<string, WireRecord[]>();
  let bytes = 0;

  function finish(key: string, records: readonly WireRecord[], outcome: Outcome): void {
    waiting.delete(key);
    for (const { payload } of records) bytes -= payload.length;
    for (const [index, record] of records.entries()) {
      if (deliver(record)) continue;
      const reason = typeof outcome === 'string' ? 'stray' : outcome[index];
      // One that came after the trial gets its own.
      if (reason) runtime.dropped(reason, record.from);
      else receive(record);
    }
  }

  function receive(record: WireRecord): void {
    const { from, connectionId, epoch, unifiedHeader, payload } = record;
    if (epoch === 0 && !unifiedHeader) return runtime.dropped('stray', from);
    const key = sessionKey(settings.crypto, from, connectionId);
    const earlier = waiting.get(key);
    const hasRoom =
      bytes + payload.length <= MAX_BYTES &&
      (earlier
        ? earlier.length < MAX_RECORDS
        : waiting.size < MAX_LOOK_UPS && sleepers.budget.spend(from, timer.now()));
    if (!hasRoom) return runtime.dropped('overflow', from);
    bytes += payload.length;
    if (earlier) return void earlier.push(record);
    const records: [WireRecord] = [record];
    waiting.set(key, records);
    lookUp(sleepers, link, key, records).subscribe((outcome) => {
      if (outcome === 'woken') sleepers.budget.refund(from);
      loop.later(() => finish(key, records, outcome));
    });
  }

  return receive;
}
