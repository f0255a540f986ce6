import { catchError, finalize, identity, ignoreElements, type Observable } from 'rxjs';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import { isRepeatedFlight, onRecord, onRepeatedFlight, onSend, start } from '../../lib/session/sleep.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { type Stage, stage } from '../per-peer/stage.js';
import { fallAsleep, isAtRest } from '../sleep/fall-asleep.js';
import { type Newcomer, supersede } from '../sleep/supersede.js';
import { WorkQueue } from '../sleep/work-queue.js';
import type { ServerEndpoint } from './server-endpoint.js';

/** How many sessions are on their way into the store at once. */
const CONCURRENCY = 128;
/**
 * How long a session that could not fall asleep waits before it tries again. A store that has failed is left alone for
 * as long.
 */
const RETRY_DELAY = 1000;
/**
 * How long a quiet session may stay in the middle of an exchange before it is closed. Without heartbeats, nothing else
 * would find out that its peer is gone.
 */
const RESTLESS_LIMIT = 300_000;
/**
 * Each new session waits its turn to remove the sleeping session that it supersedes. When this many are waiting, a
 * further new session leaves the older session to expire in the store.
 */
const MAX_NEWCOMERS = 10_000;

const restless = (): DtlsError =>
  new DtlsError(
    'peer_inactive',
    'The peer fell quiet in the middle of an exchange, so its session cannot sleep.',
  );

/**
 * Puts a server's session into the store once it has been quiet for `sleep.after`. {@link accept} wakes it again.
 * Without this stage, no session falls asleep.
 */
export function sleep(endpoint: ServerEndpoint): Stage {
  const { sleepers, runtime, settings, timer } = endpoint;
  if (!sleepers) {
    runtime.unused('sleep');
    return identity;
  }
  const { after } = sleepers.options;

  const reportFault = catchError<never, Observable<never>>((error) => {
    runtime.storeFault(asDtlsError(error, 'store_failed'));
    return sleepers.store.wait(RETRY_DELAY).pipe(ignoreElements());
  });

  function tryLater(peer: PeerState): void {
    if (peer.sleep && !peer.closed) timer.wake(peer, Math.max(peer.sleep.due, timer.now() + RETRY_DELAY));
  }

  return stage(endpoint, ({ subscription }) => {
    const quiet = new WorkQueue<PeerState>(CONCURRENCY, (peer) =>
      fallAsleep(sleepers, endpoint, peer).pipe(
        reportFault,
        finalize(() => tryLater(peer)),
      ),
    );
    const newcomers = new WorkQueue<Newcomer>(CONCURRENCY, (newcomer) =>
      supersede(sleepers, settings.crypto, newcomer).pipe(reportFault),
    );
    subscription.add(() => newcomers.clear());

    return {
      takesMessages: true,
      watch: {
        established({ imported }, peer) {
          peer.sleep = start(after, timer.now(), imported?.heardAt ?? runtime.now());
          timer.wake(peer, peer.sleep.due);
        },
        announce(_, { session, address }) {
          if (!session || session.isImported || newcomers.waiting >= MAX_NEWCOMERS) return;
          const id = session.negotiated.connectionId?.ours;
          newcomers.add({ name: session.peer.name, address, id, heardAt: runtime.now() });
        },
        record({ record }, { sleep: state, established, handshake }) {
          if (!state || !established || record.epoch === 0) return;
          state.heardAt = runtime.now();
          if (!handshake && isRepeatedFlight(established, record)) onRepeatedFlight(state, timer.now());
          else onRecord(state, after, record, timer.now());
        },
        // Some peers of 1.2 repeat their flight byte for byte. Such records are dropped as replays, so this stage sees
        // only our answer to them.
        resend: (_, { sleep: state, afterHandshake }) =>
          state && afterHandshake && onRepeatedFlight(state, timer.now()),
        send: ({ content }, { sleep: state }) => state && onSend(state, after, content, timer.now()),
        deadline(_, peer) {
          const due = peer.sleep?.due ?? Infinity;
          if (timer.now() < due) timer.wake(peer, due);
          else if (timer.now() < due + RESTLESS_LIMIT || isAtRest(peer)) quiet.add(peer);
          else throw restless();
        },
        end: (_, peer) => quiet.delete(peer),
      },
    };
  });
}
