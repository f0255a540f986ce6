import { asyncScheduler, type SchedulerLike } from 'rxjs';
import { steady } from '../../clock/steady-scheduler.js';
import { checkMethods } from '../../lib/base/check.js';

/** A transport measures only intervals. */
export function readScheduler(scheduler: SchedulerLike = asyncScheduler): SchedulerLike {
  checkMethods('scheduler', scheduler, ['now', 'schedule']);
  return steady(scheduler);
}
