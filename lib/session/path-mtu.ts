import type { Filled } from '../options/filled.js';
import type { PathMtuTimers } from '../options/settings.js';
import { NOTHING } from './effects.js';
import { REQUEST_SIZE } from './heartbeat-message.js';
import type { Probe, Probed } from './heartbeat-types.js';
import { discoverMtu } from './mtu-search.js';

/** Tells `pathMtu` to begin its search. Send it at the start, and again after the path or the keys have changed. */
export interface SearchPath {
  readonly type: 'search';
  /** The datagram size in use, which is tried first. */
  readonly assumed: number;
  /** The bytes that a record takes beyond its content: the `overhead` of the session's {@link WriteEpoch}. */
  readonly overhead: number;
  /** The most that one record may carry: the `maxContent` of the same epoch. */
  readonly maxContent: number;
}

/** A datagram size that `pathMtu` has proven. */
export interface PathSize {
  readonly type: 'path_size';
  /**
   * `found` is the result of a search. `reduced` says that the size found before has stopped passing, and that this
   * size serves while the search goes on.
   */
  readonly state: 'found' | 'reduced';
  /** The size, in bytes of UDP payload. */
  readonly size: number;
}

export interface PathMtuState {
  search: { readonly steps: ReturnType<typeof discoverMtu>; readonly overhead: number } | undefined;
  /** The probe whose result the search waits for. */
  probe: Probe | undefined;
  probeTimeout: number;
  /** When the size is confirmed next. */
  due: number;
}

type Timers = Filled<PathMtuTimers>;
type Effects = readonly (Probe | PathSize)[];

/**
 * The bounds of a probe's timeout. The minimum is from RFC 8899 §5.1.1. That section advises over 15 s to allow for
 * delayed acknowledgements, but a heartbeat is answered at once. The maximum is the longest that a probe can keep a
 * liveness request waiting.
 */
const PROBE_TIMEOUT = { min: 1000, max: 15_000 };

export function start(): PathMtuState {
  return { search: undefined, probe: undefined, probeTimeout: PROBE_TIMEOUT.min, due: Infinity };
}

export function onSearch(
  state: PathMtuState,
  timers: Timers,
  { assumed, overhead, maxContent }: SearchPath,
  now: number,
): Effects {
  const range = { min: overhead + REQUEST_SIZE, max: overhead + maxContent, assumed };
  state.search = {
    steps: discoverMtu(range, Math.ceil(timers.searchInterval / timers.confirmInterval)),
    overhead,
  };
  return advance(state, timers, false, now);
}

export function onProbed(state: PathMtuState, timers: Timers, { probe, rtt }: Probed, now: number): Effects {
  if (probe !== state.probe) return NOTHING;
  // The timeout doubles when the smallest probe is lost. Size cannot explain that loss, but a slow path can.
  const afterLoss = state.probeTimeout * (probe.size === probe.overhead + REQUEST_SIZE ? 2 : 1);
  const timeout = rtt === undefined ? afterLoss : 3 * rtt;
  state.probeTimeout = Math.min(Math.max(timeout, PROBE_TIMEOUT.min), PROBE_TIMEOUT.max);
  return advance(state, timers, rtt !== undefined, now);
}

export function onDeadline(state: PathMtuState, timers: Timers, now: number): Effects {
  return now < state.due ? NOTHING : advance(state, timers, false, now);
}

/** Runs the search up to its next probe or rest. */
function advance(
  state: PathMtuState,
  { confirmInterval }: Timers,
  wasAnswered: boolean,
  now: number,
): Effects {
  const { search } = state;
  const sizes: PathSize[] = [];
  state.probe = undefined;
  state.due = Infinity;
  while (search) {
    const step = search.steps.next(wasAnswered).value;
    if (step.type === 'rest') {
      state.due = now + confirmInterval;
      break;
    }
    if (step.type === 'probe') {
      state.probe = {
        type: 'probe',
        size: step.size,
        overhead: search.overhead,
        timeout: state.probeTimeout,
      };
      return [...sizes, state.probe];
    }
    sizes.push({ type: 'path_size', state: step.type, size: step.size });
  }
  return sizes;
}
