import { catchError, defaultIfEmpty, map, type Observable, of, switchMap } from 'rxjs';
import { copyBytes } from '../../lib/base/bytes.js';
import { asDtlsError } from '../../lib/base/errors.js';
import { restoreKeys } from '../../lib/handover/restore.js';
import { ContentType, type WireRecord } from '../../lib/record/record.js';
import { judge, type Verdict } from '../../lib/session/waking.js';
import { sessionKey } from '../../lib/sleep/store-keys.js';
import { VACANT } from '../../lib/sleep/values.js';
import { perform } from '../util/eventual.js';
import type { Sleepers, WakingLink } from './sleepers.js';
import { CHANGED, check, type Found, takeSession, withSleeper } from './take-session.js';

/**
 * The limits of one link: look-ups under way, records that wait for any one look-up, and bytes of all waiting records.
 */
const MAX_LOOK_UPS = 1000;
const MAX_RECORDS = 64;
const MAX_BYTES = 4 * 2 ** 20;
const RECORD_OVERHEAD = 512;

/** `beside_handshake` means that a handshake has had the record too, so no drop is reported if it wakes nothing. */
export type WakeByRecord = (record: WireRecord, kind: 'stray' | 'beside_handshake') => void;

const costOf = ({ payload }: WireRecord): number => payload.length + RECORD_OVERHEAD;

/** Copies a record that has to wait, since a view would keep its whole datagram alive. */
const copyOf = (record: WireRecord): WireRecord => ({
  ...record,
  payload: copyBytes(record.payload),
  unifiedHeader: record.unifiedHeader && copyBytes(record.unifiedHeader),
  connectionId: record.connectionId && copyBytes(record.connectionId),
});

/** Does what the verdict calls for, and then emits it. */
function carryOut(
  sleepers: Sleepers,
  link: WakingLink,
  found: Found,
  verdict: Verdict,
): Observable<Verdict | typeof CHANGED> {
  const { slot, session } = found;
  if (verdict.type === 'wake') {
    return check(sleepers, link, session).pipe(
      switchMap((established) => takeSession(sleepers, link, found, established, verdict.first)),
      map((result) => (result === CHANGED ? result : verdict)),
    );
  }
  if (verdict.type === 'drop' && verdict.forgeries === 0) return of(verdict);
  const { live } = session;
  const next =
    verdict.type === 'end'
      ? VACANT
      : {
          ...session,
          live: { ...live, read: { ...live.read, forgeries: live.read.forgeries + verdict.forgeries } },
        };
  return sleepers.store.swap(slot, next).pipe(map((stored) => (stored ? verdict : CHANGED)));
}

/**
 * Tries the records on the keys of the sleeping session, before any hook is called or the store is changed. Emits
 * `undefined` if there is no such session, and also after a failure, which it reports.
 */
function lookUp(
  sleepers: Sleepers,
  link: WakingLink,
  key: string,
  records: readonly [WireRecord, ...WireRecord[]],
): Observable<Verdict | undefined> {
  const { endpoint } = link;
  const { runtime, settings } = endpoint;
  return withSleeper<Verdict>(sleepers, runtime.now, key, (found) =>
    perform(() => restoreKeys(endpoint.policy, found.session.live)).pipe(
      switchMap(({ readEpoch }) =>
        carryOut(sleepers, link, found, judge(readEpoch, records, settings.crypto)),
      ),
    ),
  ).pipe(
    map((verdict) => {
      if (verdict.type === 'end') throw verdict.error;
      return verdict;
    }),
    defaultIfEmpty(undefined),
    catchError((cause: unknown) => {
      const error = asDtlsError(cause);
      if (error.code === 'store_failed') runtime.storeFault(error);
      else runtime.failed(error, records[0].from);
      return of(undefined);
    }),
  );
}

/** Gives the function that takes each protected record whose session is not in memory. The record waits while the store is asked. */
export function wakeByRecord(sleepers: Sleepers, link: WakingLink): WakeByRecord {
  const { runtime, settings, timer, loop } = link.endpoint;
  const waiting = new Map<string, WireRecord[]>();
  let bytes = 0;

  function finish(records: readonly WireRecord[], verdict: Verdict | undefined, isStray: boolean): void {
    for (const [index, record] of records.entries()) {
      bytes -= costOf(record);
      const isDelivered = (verdict?.type === 'wake' && record === verdict.first) || link.deliver(record);
      const reason = verdict?.type === 'drop' ? verdict.reasons[index] : undefined;
      if (!isDelivered && isStray) runtime.dropped(reason ?? 'stray', record.from);
    }
  }

  return (record, kind) => {
    const { from, connectionId } = record;
    const [isStray, budget] = [kind === 'stray', sleepers.budgets[kind]];
    // In 1.2 the header shows that this is the Finished of the handshake, which needs no look-up.
    if (!isStray && !record.unifiedHeader && record.type === ContentType.handshake) return;
    const key = sessionKey(settings.crypto, from, connectionId);
    const earlier = waiting.get(key);
    const hasRoom =
      bytes + costOf(record) <= MAX_BYTES &&
      (earlier
        ? earlier.length < MAX_RECORDS
        : waiting.size < MAX_LOOK_UPS && budget.spend(from, timer.now()));
    if (!hasRoom) return isStray ? runtime.dropped('overflow', from) : undefined;
    bytes += costOf(record);
    if (earlier) return void earlier.push(copyOf(record));
    const records: [WireRecord] = [copyOf(record)];
    waiting.set(key, records);
    lookUp(sleepers, link, key, records).subscribe((verdict) => {
      if (verdict?.type === 'wake') budget.refund(from);
      loop.later(() => {
        waiting.delete(key);
        finish(records, verdict, isStray);
      });
    });
  };
}
