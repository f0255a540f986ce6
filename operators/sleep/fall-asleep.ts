import { defer, EMPTY, forkJoin, ignoreElements, merge, type Observable, of, switchMap, tap } from 'rxjs';
import { DtlsError } from '../../lib/base/errors.js';
import { isHolding } from '../../lib/session/send-queue.js';
import { nameKey, sessionKey } from '../../lib/sleep/store-keys.js';
import { VACANT } from '../../lib/sleep/values.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { canFreeze, freeze } from '../handover/freeze.js';
import type { Peer } from '../types/session.js';
import type { Slot } from './sealed-store.js';
import { type Sleepers, whenIdle } from './sleepers.js';

function isReady({ timer }: Endpoint, peer: PeerState): boolean {
  const { sleepsAt = Infinity, sendQueue } = peer;
  return sleepsAt <= timer.now() && canFreeze(peer) && sendQueue !== undefined && !isHolding(sendQueue);
}

/**
 * Puts a quiet session in the store, and completes. It does nothing to one that is not quiet, or not at rest. The store is
 * read before the session is frozen, so one that is down leaves the session awake. It errors with `store_failed`.
 */
export function fallAsleep(sleepers: Sleepers, endpoint: Endpoint, peer: PeerState): Observable<never> {
  const { store, turns } = sleepers;
  const { settings, runtime } = endpoint;
  if (!peer.session || !isReady(endpoint, peer)) return EMPTY;
  const { name } = peer.session.peer;
  const key = sessionKey(settings.crypto, peer.address, peer.session.negotiated.connectionId?.ours);
  // If this swap loses, another session of that name has fallen asleep at the same moment, and either will do.
  const noteName = defer(() => store.get(nameKey(settings.crypto, name))).pipe(
    switchMap((slot) => store.swap(slot, { kind: 'name', since: runtime.now(), key })),
  );
  return turns.take(
    key,
    defer(() => forkJoin([store.get(key), name === '' ? of(undefined) : noteName])).pipe(
      switchMap(([slot]) => whenIdle(endpoint).pipe(switchMap(() => put(sleepers, endpoint, peer, slot)))),
    ),
  );
}

/** From here on the session is never used again, unless it is taken from the store like any other. */
function put(
  { store, options }: Sleepers,
  endpoint: Endpoint,
  peer: PeerState,
  slot: Slot,
): Observable<never> {
  const frozen = isReady(endpoint, peer) && freeze(endpoint, peer, 'asleep');
  if (!frozen) return EMPTY;
  const since = endpoint.runtime.now();
  const { local } = endpoint.link;
  return store
    .swap(slot, { kind: 'session', since, expires: since + options.lifetime, local, live: frozen.live })
    .pipe(
      tap({ error: () => frozen.sendCloseNotify() }),
      tap((stored) => {
        // The write may have landed and been taken by another server, so the peer gets no close_notify.
        if (!stored) {
          throw new DtlsError(
            'store_failed',
            'Another server wrote to the place of a session that was falling asleep.',
          );
        }
      }),
      ignoreElements(),
    );
}

/** A peer that has made a handshake. */
export interface Newcomer extends Pick<Peer, 'address' | 'name'> {
  readonly since: number;
}

/**
 * A new session replaces one that sleeps at its address (RFC 6347 §4.2.8). It also takes over its name, or a command
 * would wake a session that the device has left. An older session with a Connection ID stays: a name may be shared.
 */
export function supersede(
  { store, turns }: Sleepers,
  { settings }: Endpoint,
  { address, name, since }: Newcomer,
): Observable<never> {
  const vacate = (key: string): Observable<unknown> =>
    store.get(key).pipe(
      switchMap((slot) => {
        const value = store.open(slot);
        return value && value.kind !== 'vacant' && value.since <= since ? store.swap(slot, VACANT) : EMPTY;
      }),
    );
  const key = sessionKey(settings.crypto, address);
  return merge(
    turns.take(key, vacate(key)),
    name === '' ? EMPTY : vacate(nameKey(settings.crypto, name)),
  ).pipe(ignoreElements());
}
