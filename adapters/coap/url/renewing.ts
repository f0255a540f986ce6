import {
  asyncScheduler,
  concat,
  distinctUntilChanged,
  ignoreElements,
  map,
  type Observable,
  type SchedulerLike,
  startWith,
  switchMap,
  tap,
  timer,
} from 'rxjs';
import { messages, type Session } from '../../../index.js';
import { invalidOption } from '../../common/errors.js';
import type { Content } from '../message.js';
import type { Notification } from './requester.js';
import type { CoapObserveOptions } from './types.js';

/** The longest delay that JavaScript's timers can hold. */
const MAX_DELAY = 2 ** 31 - 1;

interface Renewal {
  readonly renewAfter: number;
  readonly answerWithin: number;
  readonly scheduler: SchedulerLike;
}

export function readRenewal(options: Pick<CoapObserveOptions, keyof Renewal>): Renewal {
  const { renewAfter = 10_000, answerWithin = 5000, scheduler = asyncScheduler } = options;
  for (const [name, time] of Object.entries({ renewAfter, answerWithin })) {
    if (!Number.isFinite(time) || time < 1 || time > MAX_DELAY) {
      throw invalidOption(name, `must be a number of milliseconds from 1 to ${MAX_DELAY}`);
    }
  }
  return { renewAfter, answerWithin, scheduler };
}

const isSame = (one: Content, other: Content): boolean =>
  one.code === other.code && one.payload.equals(other.payload);

/**
 * Subscribes to `registration` anew whenever the server has been quiet, and closes the session if the server stays
 * quiet. A ping would not do: a server behind a proxy can lose its observers and keep its sessions. A renewal that
 * brings no change emits nothing.
 */
export function renewing(
  session: Session,
  registration: Observable<Notification>,
  { renewAfter, answerWithin, scheduler }: Renewal,
): Observable<Notification> {
  const giveUp = timer(answerWithin, scheduler).pipe(
    tap(() => session.close()),
    ignoreElements(),
  );
  return session.pipe(
    messages(),
    startWith(undefined),
    switchMap(() => concat(timer(renewAfter, scheduler), giveUp)),
    startWith(undefined),
    switchMap(() => registration.pipe(map((one, index) => ({ ...one, isRenewal: index === 0 })))),
    distinctUntilChanged((last, next) => next.isRenewal && isSame(last.response, next.response)),
  );
}
