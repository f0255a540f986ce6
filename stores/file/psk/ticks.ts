import { clearInterval, setInterval } from 'node:timers';
import { interval, Observable, type SchedulerLike } from 'rxjs';

/** `interval`, except that by default it does not keep the process alive, as every scheduler of RxJS would. */
export function ticks(period: number, scheduler: SchedulerLike | undefined): Observable<unknown> {
  if (scheduler) return interval(period, scheduler);
  return new Observable<void>((subscriber) => {
    const timer = setInterval(() => subscriber.next(), period).unref();
    return () => clearInterval(timer);
  });
}
