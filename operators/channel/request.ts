import {
  asyncScheduler,
  concat,
  defer,
  filter,
  from,
  ignoreElements,
  isObservable,
  map,
  merge,
  NEVER,
  type Observable,
  of,
  repeat,
  type SchedulerLike,
  switchMap,
  take,
  takeUntil,
  tap,
  throwError,
  throwIfEmpty,
  timer,
} from 'rxjs';
import {
  checkInteger,
  checkKeys,
  checkMethods,
  checkPeriod,
  checkType,
  invalidOption,
} from '../../lib/base/check.js';
import { DtlsError } from '../../lib/base/errors.js';
import type { SessionMessageEvent } from '../../lib/session/events.js';
import { ownCopy } from './own-copy.js';

/** A session, a channel or a fleet's device: a stream in which `message` events have `data`, and a way to send. */
export interface RequestTarget extends Observable<{ readonly type: string }> {
  send(data: Uint8Array | string): unknown;
  /** If it has this, a question waits for it, and so is never sent after its request has ended. */
  readonly writable?: Observable<unknown> | undefined;
}

export interface RequestOptions {
  /** Whether a message is the answer. Default: the first message is. */
  readonly match?: ((message: Uint8Array) => boolean) | undefined;
  /** How long each try waits for the answer. Default: 5,000. */
  readonly timeout?: number | undefined;
  /** How often the question is sent again. The peer may then get it more than once. Default: 0. */
  readonly retries?: number | undefined;
  readonly scheduler?: SchedulerLike | undefined;
}

interface TargetEvent {
  readonly type: string;
  readonly error?: unknown;
}

const isMessage = (event: TargetEvent): event is SessionMessageEvent => event.type === 'message';

/**
 * On subscription, sends `data`. Emits the first message that comes after it and matches, and completes. The target's
 * other subscribers still get every message. Errors with `timeout` when the last try has had no answer, with
 * `session_closed` if the target ends first, and with what `send` or `match` throws. Throws at once if an option is wrong.
 *
 * @example
 * request(channel, Uint8Array.of(id, READ), { match: (answer) => answer[0] === id, retries: 2 });
 */
export function request(
  target: RequestTarget,
  data: Uint8Array | string,
  options: RequestOptions = {},
): Observable<Uint8Array> {
  if (!isObservable(target) || typeof target.send !== 'function') {
    throw invalidOption('target', 'must be a session, a channel or a device');
  }
  const question = ownCopy(data);
  const { match, timeout, retries, scheduler } = readOptions(options);

  return defer(() => {
    let isAsked = false;
    let hasWaitingMessages = false;
    /** The target's latest failure, which may be why there is no answer. */
    let cause: unknown;
    const failure = (code: 'timeout' | 'session_closed', problem: string): DtlsError =>
      cause instanceof Error
        ? new DtlsError(code, `${problem} ${cause.message}`, { cause })
        : new DtlsError(code, problem);

    const answers = from<Observable<TargetEvent>>(target).pipe(
      tap((event) => {
        if (!isAsked && isMessage(event)) hasWaitingMessages = true;
        else if (event.error || event.type === 'connected') cause = event.error;
      }),
      filter(isMessage),
      map((event) => event.data),
      filter((message) => isAsked && match(message)),
      throwIfEmpty(() => failure('session_closed', 'The peer is gone, and has not answered.')),
    );
    // A session gives its waiting messages to all who subscribe in one tick, but only while the first of them stays.
    const start = defer(() => (hasWaitingMessages ? timer(0, scheduler) : of(0)));
    const ask = start.pipe(
      switchMap(() => target.writable ?? of(0)),
      take(1),
      tap(() => {
        isAsked = true;
        target.send(question);
      }),
      ignoreElements(),
    );
    const tries = concat(ask, NEVER).pipe(
      takeUntil(timeout === Infinity ? NEVER : timer(timeout, scheduler)),
      repeat(retries + 1),
    );
    const giveUp = throwError(() => {
      const problem = isAsked ? 'No answer came' : 'The question could not be sent';
      return failure('timeout', `${problem} within ${(retries + 1) * timeout} ms.`);
    });
    return merge(answers, concat(tries, giveUp)).pipe(take(1));
  });
}

function readOptions(options: RequestOptions) {
  checkKeys('', options, ['match', 'timeout', 'retries', 'scheduler']);
  const { match = () => true, timeout = 5000, retries = 0, scheduler = asyncScheduler } = options;
  checkType('match', match, 'function');
  checkMethods('scheduler', scheduler, ['now', 'schedule']);
  checkPeriod('timeout', timeout, 1);
  checkInteger('retries', retries, 0, Infinity);
  return { match, timeout, retries, scheduler };
}
