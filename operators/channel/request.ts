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
import { DtlsError, quote } from '../../lib/base/errors.js';
import type { SessionMessageEvent } from '../../lib/session/events.js';
import { ownCopy } from './message.js';

/**
 * What {@link request} can ask: a {@link Session}, a {@link Channel}, a fleet's {@link Device}, or any other stream of
 * events that has a `send` and whose `message` events have `data`.
 */
export interface RequestTarget extends Observable<{ readonly type: string }> {
  /** Sends the question. */
  send(data: Uint8Array | string): unknown;
  /** If the target has this, the question is sent only once it emits, and so never waits in a queue. */
  readonly writable?: Observable<unknown> | undefined;
}

/** The options of {@link request}. */
export interface RequestOptions {
  /** Says whether a message's bytes are the answer. Default: any message is. */
  readonly match?: ((message: Uint8Array) => boolean) | undefined;
  /** How long each try waits for the answer, in milliseconds: at least 1, or `Infinity`. Default: 5,000. */
  readonly timeout?: number | undefined;
  /** How often the question is sent again. The peer may then get it more than once. Default: 0. */
  readonly retries?: number | undefined;
  /** The source of time. Default: `asyncScheduler`. */
  readonly scheduler?: SchedulerLike | undefined;
}

interface TargetEvent {
  readonly type: string;
  readonly error?: unknown;
}

/** A fleet's device says nothing while it is away, and a misspelt name is away for ever. */
const absenceOf = (target: object): string =>
  'name' in target && 'session' in target && !target.session
    ? ` No device named ${quote(String(target.name))} is connected.`
    : '';

const isMessage = (event: TargetEvent): event is SessionMessageEvent => event.type === 'message';

/**
 * Asks a question. On subscription it sends `data`, emits the first later message that matches, and completes.
 *
 * It errors with `timeout` when the last try has had no answer, and with `session_closed` if the target ends first. The
 * `cause` of either error is the target's latest failure, if it had one. It also errors with what `send` or `match`
 * throws. It throws at once if an option is wrong.
 *
 * While a channel or a device is away, the time runs and the question stays out of the queue. A question is therefore
 * never sent after its request has ended.
 *
 * A request is one more subscriber of its target, so the others still get every message, the answer included. If a
 * session has no other subscriber, the request takes the messages that wait in it. To get those messages, subscribe
 * before the request or in the same tick.
 *
 * @example
 * request(channel, Uint8Array.of(id, READ), { match: (answer) => answer[0] === id, retries: 2 }).subscribe(show);
 */
export function request(
  target: RequestTarget,
  data: Uint8Array | string,
  options: RequestOptions = {},
): Observable<Uint8Array> {
  if (!isObservable(target) || typeof target.send !== 'function') {
    throw invalidOption('target', 'must be a session, a channel or a device');
  }
  if ('sessions' in target) {
    throw invalidOption('target', 'is a whole fleet. Ask one device, with fleet.get(name)');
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
    // The question waits for the next tick. A session gives its waiting messages to all who subscribe in one tick, but
    // only while the first of those subscribers stays.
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
      const within = `within ${(retries + 1) * timeout} ms`;
      if (isAsked) return failure('timeout', `No answer came ${within}.`);
      return failure('timeout', `The question could not be sent ${within}.${absenceOf(target)}`);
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
