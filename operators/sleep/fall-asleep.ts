import { EMPTY, forkJoin, ignoreElements, map, type Observable, of, switchMap, tap } from 'rxjs';
import { DtlsError } from '../../lib/base/errors.js';
import { closedByError } from '../../lib/session/closing.js';
import { isHolding } from '../../lib/session/send-queue.js';
import { sessionKey } from '../../lib/sleep/store-keys.js';
import { VACANT } from '../../lib/sleep/values.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { canFreeze, freeze } from '../handover/freeze.js';
import { SessionHandle } from '../session/session-handle.js';
import { pointName } from './names.js';
import type { Slot } from './sealed-store.js';
import { type Sleepers, whenIdle } from './sleepers.js';

/** A session is not at rest while its keys are changing, or while messages wait to leave. */
export const isAtRest = (peer: PeerState): boolean =>
  canFreeze(peer) && peer.sendQueue !== undefined && !isHolding(peer.sendQueue);

const isReady = ({ timer }: Endpoint, peer: PeerState): boolean =>
  (peer.sleep?.due ?? Infinity) <= timer.now() && isAtRest(peer);

/**
 * Puts a quiet session in the store, and completes. It does nothing to a session that is not quiet, or not at rest. The
 * store is tried before the session is frozen, so a store that is down leaves the session awake. It errors with
 * `store_failed`.
 */
export function fallAsleep(sleepers: Sleepers, endpoint: Endpoint, peer: PeerState): Observable<never> {
  const { store, turns } = sleepers;
  const { crypto } = endpoint.settings;
  const { session, sleep } = peer;
  if (!session || !sleep || !isReady(endpoint, peer)) return EMPTY;
  const key = sessionKey(crypto, peer.address, session.negotiated.connectionId?.ours);
  // A missing key is first set to `VACANT`, so that the session's swap never expects a missing key. If the store later
  // forgot the key, a repeat of such a swap would succeed a second time.
  const place = store.get(key).pipe(switchMap((slot) => (slot.bytes ? of(slot) : store.swap(slot, VACANT))));
  const named = pointName(store, crypto, session.peer.name, { key, heardAt: sleep.heardAt });

  function leave(slot: Slot | undefined): Observable<never> {
    if (!slot || !sleep || !isReady(endpoint, peer)) return EMPTY;
    const held = store.peek(slot);
    if (held?.kind !== 'session' || held.heardAt <= sleep.heardAt) {
      return put(sleepers, endpoint, peer, slot, sleep.heardAt);
    }
    endpoint.fail(
      peer,
      new DtlsError('session_replaced', 'A newer session sleeps at the address of this one.'),
    );
    return EMPTY;
  }

  return turns.take(
    key,
    forkJoin([place, named]).pipe(
      switchMap(([slot]) => whenIdle(endpoint).pipe(switchMap(() => leave(slot)))),
    ),
  );
}

/** Freezes the session and writes it to `slot`. From here on the session can be used again only by waking it. */
function put(
  { store, options, stopped }: Sleepers,
  endpoint: Endpoint,
  peer: PeerState,
  slot: Slot,
  heardAt: number,
): Observable<never> {
  const tell = holdClosedEvent(endpoint, peer);
  const frozen = freeze(endpoint, peer, 'asleep');
  const onStop = stopped.subscribe(() => tell());
  const [expires, { local }] = [endpoint.runtime.now() + options.lifetime, endpoint.link];
  const written = frozen
    ? store.swap(slot, { kind: 'session', heardAt, expires, local, live: frozen.live })
    : EMPTY;
  return written.pipe(
    tap({ error: () => frozen?.sendCloseNotify() }),
    map((stored) => {
      // The write may have landed and been taken by another server, so the peer gets no close_notify.
      if (!stored) {
        throw new DtlsError(
          'store_failed',
          'Another server wrote to the place of a session that was falling asleep.',
        );
      }
    }),
    tap({ complete: tell, error: tell, finalize: () => onStop.unsubscribe() }),
    ignoreElements(),
  );
}

/**
 * Holds back the `closed` event until the write is over, since whoever hears that a session is asleep may kill the
 * process. Call the returned function then, with the error if the write has failed.
 */
function holdClosedEvent({ loop }: Endpoint, peer: PeerState): (error?: unknown) => void {
  let { session } = peer;
  peer.session = undefined;
  return (error) => {
    const handle = session;
    if (!handle) return;
    session = undefined;
    const event = (peer.closed = error === undefined ? peer.closed : closedByError(error));
    if (event) loop.later(() => SessionHandle.deliver(handle, event));
  };
}
