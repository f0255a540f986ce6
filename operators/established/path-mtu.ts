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

/** The options of {@link pathMtu}. */
export interface PathMtuOptions extends PathMtuTimers {
  /** The source of time. Default: real time. */
  readonly scheduler?: SchedulerLike | undefined;
}

/**
 * Discovers the path's MTU in the sending direction (RFC 6520 §5.1, RFC 8899). A `search` starts the discovery, or
 * starts it anew. Give each `probe` that it emits to {@link heartbeat}, and feed the `probed` result back into its
 * source. It emits a `path_size` only for a size that was answered. Completes and errors with its source.
 *
 * - A size that was lost once is too large after 6 more losses in a row, or 12 once the path has shown random loss. A loss counts only if
 *   the smallest probe is answered right after it, so an outage proves nothing.
 * - A probe's timeout is three round trips, from 1 s to 15 s. It doubles when the smallest probe is lost.
 * - The size is confirmed every `confirmInterval`. If that fails, the first smaller size to pass is emitted as
 *   `reduced`, and then the exact size as `found`.
 * - A larger size is searched for every `searchInterval`. This also mends a result that loss has made too small.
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
