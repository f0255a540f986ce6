import type { OperatorFunction, SchedulerLike } from 'rxjs';
import { type PathMtuTimers, readPathMtuTimers } from '../../lib/options/settings.js';
import type { Probe, Probed } from '../../lib/session/heartbeat-types.js';
import {
  onDeadline,
  onProbed,
  onSearch,
  type PathSize,
  type SearchPath,
  start,
} from '../../lib/session/path-mtu.js';
import { stepping } from '../util/stepping.js';

export interface PathMtuOptions extends PathMtuTimers {
  readonly scheduler?: SchedulerLike | undefined;
}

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
  const timers = readPathMtuTimers(options);
  return stepping({
    start,
    onValue: (state, input, now) =>
      input.type === 'search' ? onSearch(state, timers, input, now) : onProbed(state, timers, input, now),
    onDeadline: (state, now) => onDeadline(state, timers, now),
    deadlineOf: ({ due }) => due,
    scheduler: options.scheduler,
  });
}
