import type { SchedulerLike } from 'rxjs';

/** A clock within this distance of the date is taken for real time. Virtual time starts at 0, and is never so near. */
const NEAR = 60_000;

/** The multiples of the golden ratio fall evenly between 0 and 1, however many are taken. */
const GOLDEN = 0.618033988749895;

/** For each scheduler in virtual time, how many numbers have been drawn at the present instant. */
const draws = /* @__PURE__ */ new WeakMap<SchedulerLike, number>();

/**
 * A number from 0 up to 1, to spread timers with. In real time it is random. In virtual time it depends only on the
 * instant and on the draws before it at that instant, so a test repeats itself, and its clients still differ.
 */
export function jitterOf(scheduler: SchedulerLike): number {
  const now = scheduler.now();
  if (Math.abs(now - Date.now()) < NEAR) return Math.random();
  const earlier = draws.get(scheduler) ?? 0;
  draws.set(scheduler, earlier + 1);
  if (earlier === 0) scheduler.schedule(() => draws.delete(scheduler));
  return ((now + earlier + 1) * GOLDEN) % 1;
}
