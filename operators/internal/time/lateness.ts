import type { SchedulerLike } from 'rxjs';

/** A background tab's timers are up to a second late in the best case, and a busy event loop's less. */
const TOLERANCE = 1000;

/**
 * Whether a timer set for `due` has fired so late that we were suspended or throttled meanwhile. The peer's
 * answer may then wait unread behind the timer, or have found nobody listening, so its silence proves nothing.
 */
export function overslept(scheduler: SchedulerLike, due: number): boolean {
  return scheduler.now() - due > TOLERANCE;
}
