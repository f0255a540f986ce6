import { asyncScheduler, type OperatorFunction, type SchedulerLike, Subscription } from 'rxjs';
import { type PathMtuTimers, readPathMtuTimers } from '../lib/options/settings.js';
import { discoverMtu } from '../lib/session/mtu-search.js';
import { REQUEST_SIZE } from '../lib/session/heartbeat-message.js';
import type { Probe, Probed } from './heartbeat-types.js';
import { operate } from './internal/plumbing/operate.js';

/** Begins the search anew: at first, and after the path or the keys have changed. */
export interface SearchPath {
  readonly type: 'search';
  /** The datagram size in use. */
  readonly assumed: number;
  /** Of a record, and the most that one may carry. */
  readonly overhead: number;
  readonly maxContent: number;
}

export interface PathSize {
  readonly type: 'path_size';
  /** `reduced`: the size found before has stopped passing, and this one serves while the search goes on. */
  readonly state: 'found' | 'reduced';
  readonly size: number;
}

export interface PathMtuOptions extends PathMtuTimers {
  readonly scheduler?: SchedulerLike | undefined;
}

/**
 * The least is that of RFC 8899 §5.1.1. Its advice of over 15 s allows for delayed acknowledgements, while a
 * heartbeat is answered at once. The cap is the longest that a probe can keep a liveness request waiting.
 */
const PROBE_TIMEOUT = { min: 1000, max: 15_000 };

/**
 * Path MTU discovery (RFC 6520 §5.1, RFC 8899). Emits probes for `heartbeat` to send, takes their results,
 * and emits each size that it has proven. It confirms that size every `confirmInterval`, and looks for a
 * larger one every `searchInterval`. Completes and errors with its source.
 *
 * @example
 * results.pipe(startWith({ type: 'search', assumed: 1200, overhead: 37, maxContent: 16_384 }), pathMtu());
 */
export function pathMtu(
  options: PathMtuOptions = {},
): OperatorFunction<SearchPath | Probed, Probe | PathSize> {
  const { confirmInterval, searchInterval } = readPathMtuTimers(options);
  const { scheduler = asyncScheduler } = options;

  return operate((subscriber) => {
    let search: { steps: ReturnType<typeof discoverMtu>; overhead: number; probe?: Probe } | undefined;
    let resting = Subscription.EMPTY;
    let timeout = PROBE_TIMEOUT.min;
    subscriber.add(() => resting.unsubscribe());

    function advance(answered: boolean): void {
      const current = search;
      while (current && current === search && !subscriber.closed) {
        const step = current.steps.next(answered).value;
        if (step.type === 'rest') {
          resting.unsubscribe();
          resting = scheduler.schedule(() => advance(false), confirmInterval);
          return;
        }
        if (step.type === 'probe') {
          subscriber.next(
            (current.probe = { type: 'probe', size: step.size, overhead: current.overhead, timeout }),
          );
          return;
        }
        subscriber.next({ type: 'path_size', state: step.type, size: step.size });
      }
    }

    return {
      next(input) {
        if (input.type === 'search') {
          resting.unsubscribe();
          const { assumed, overhead, maxContent } = input;
          const range = { min: overhead + REQUEST_SIZE, max: overhead + maxContent, assumed };
          search = { steps: discoverMtu(range, Math.ceil(searchInterval / confirmInterval)), overhead };
          advance(false);
        } else if (input.probe === search?.probe) {
          const { rtt, probe } = input;
          // Size cannot explain the loss of the smallest probe, but a slow or congested path can.
          const wait =
            rtt !== undefined
              ? 3 * rtt
              : probe.size === probe.overhead + REQUEST_SIZE
                ? 2 * timeout
                : timeout;
          timeout = Math.min(Math.max(wait, PROBE_TIMEOUT.min), PROBE_TIMEOUT.max);
          search.probe = undefined;
          advance(rtt !== undefined);
        }
      },
    };
  });
}
