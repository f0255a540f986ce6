import { asyncScheduler, type SchedulerLike } from 'rxjs';
import { steady } from '../../clock/steady-scheduler.js';
import { checkMethods } from '../../lib/base/check.js';

/** A transport measures only intervals, so its scheduler need not follow the wall clock. */
export function readScheduler(scheduler: SchedulerLike = asyncScheduler): SchedulerLike {
  checkMethods('scheduler', scheduler, ['now', 'schedule']);
  return steady(scheduler);
}
