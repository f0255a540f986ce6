import { catchError, finalize, identity, ignoreElements, type Observable } from 'rxjs';
import { asDtlsError } from '../../lib/base/errors.js';
import { type Content, ContentType } from '../../lib/record/record.js';
import { HeartbeatType } from '../../lib/session/heartbeat-message.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { type Stage, stage } from '../per-peer/stage.js';
import { fallAsleep, type Newcomer, supersede } from '../sleep/fall-asleep.js';
import { WorkQueue } from '../sleep/work-queue.js';
import type { ServerEndpoint } from './server-endpoint.js';

/** How many sessions are on their way into the store at once. */
const CONCURRENCY = 128;
/** When a session that could not fall asleep tries again. A store that has failed gets the same rest. */
const RETRY_DELAY = 1000;
/** With more than these waiting for the store, a new session leaves an older one to expire. */
const MAX_NEWCOMERS = 10_000;

/** We answer the peer's requests, so those show too. Our own, and their answers, keep no session awake. */
const isOurHeartbeat = ({ type, payload }: Content): boolean =>
  type === ContentType.heartbeat && payload[0] === HeartbeatType.request;

/** Puts a session that has been quiet for `sleep.after` into the store, if that option is given. `accept` wakes it. */
export function sleep(endpoint: ServerEndpoint): Stage {
  const { sleepers, runtime, timer } = endpoint;
  if (!sleepers) {
    runtime.unused('sleep');
    return identity;
  }
  const { store, options } = sleepers;

  const reportFault = catchError<never, Observable<never>>((error) => {
    runtime.storeFault(asDtlsError(error, 'store_failed'));
    return store.wait(RETRY_DELAY).pipe(ignoreElements());
  });

  function onActivity(peer: PeerState): void {
    peer.sleepsAt = timer.now() + options.after;
  }

  function tryLater(peer: PeerState): void {
    if (!peer.closed) timer.wake(peer, Math.max(peer.sleepsAt ?? 0, timer.now() + RETRY_DELAY));
  }

  return stage(endpoint, ({ subscription }) => {
    const quiet = new WorkQueue<PeerState>(CONCURRENCY, (peer) =>
      fallAsleep(sleepers, endpoint, peer).pipe(
        reportFault,
        finalize(() => tryLater(peer)),
      ),
    );
    const newcomers = new WorkQueue<Newcomer>(CONCURRENCY, (newcomer) =>
      supersede(sleepers, endpoint, newcomer).pipe(reportFault),
    );
    subscription.add(() => newcomers.clear());

    return {
      takesMessages: true,
      watch: {
        announce(_, peer) {
          timer.wake(peer, (peer.sleepsAt = timer.now() + options.after));
          const { session, address } = peer;
          if (!session || session.isImported || newcomers.waiting >= MAX_NEWCOMERS) return;
          newcomers.add({ address, name: session.peer.name, since: runtime.now() });
        },
        message: (_, peer) => onActivity(peer),
        send: ({ content }, peer) => isOurHeartbeat(content) || onActivity(peer),
        deadline(_, peer) {
          const { sleepsAt = Infinity } = peer;
          if (timer.now() < sleepsAt) timer.wake(peer, sleepsAt);
          else quiet.add(peer);
        },
        end: (_, peer) => quiet.delete(peer),
      },
    };
  });
}
