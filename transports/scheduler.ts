import { asyncScheduler, type SchedulerLike } from 'rxjs';
import { checkMethods } from '../lib/check.js';

export function readScheduler(scheduler: SchedulerLike = asyncScheduler): SchedulerLike {
  checkMethods('scheduler', scheduler, ['now', 'schedule']);
  return scheduler;
}
