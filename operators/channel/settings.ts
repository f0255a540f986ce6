import { asyncScheduler, type SchedulerLike } from 'rxjs';
import { jitterOf } from '../../clock/jitter.js';
import { steady } from '../../clock/steady-scheduler.js';
import {
  checkInteger,
  checkKeys,
  checkMethods,
  checkNumber,
  checkPeriod,
  checkType,
  MAX_DELAY,
} from '../../lib/base/check.js';
import type { ReconnectingOptions } from './types.js';

/** The options of `reconnecting`, checked and with their defaults. */
export interface Settings {
  readonly resend: boolean;
  readonly probeAfter: number;
  /** Its default depends on the link. */
  readonly probeTimeout: number | undefined;
  readonly answerWithin: number;
  /** The wait before the next attempt, after this many earlier waits in a row. */
  readonly backoff: (waits: number) => number;
  readonly queue: { readonly messages: number; readonly bytes: number };
  readonly scheduler: SchedulerLike;
}

const KEYS = ['resend', 'probeAfter', 'probeTimeout', 'answerWithin', 'backoff', 'queue', 'scheduler'];

export function readSettings(options: ReconnectingOptions): Settings {
  checkKeys('', options, KEYS);
  const { resend = false, probeAfter = 2000, probeTimeout, answerWithin = Infinity } = options;
  const { backoff = {}, queue = {}, scheduler = asyncScheduler } = options;
  checkType('resend', resend, 'boolean');
  checkMethods('scheduler', scheduler, ['now', 'schedule']);
  return {
    resend,
    probeAfter: checkPeriod('probeAfter', probeAfter, 1),
    probeTimeout: probeTimeout === undefined ? undefined : checkPeriod('probeTimeout', probeTimeout, 1),
    answerWithin: checkPeriod('answerWithin', answerWithin, 1),
    backoff: readBackoff(backoff, scheduler),
    queue: readQueue(queue),
    scheduler: steady(scheduler),
  };
}

function readBackoff(
  backoff: NonNullable<ReconnectingOptions['backoff']>,
  scheduler: SchedulerLike,
): Settings['backoff'] {
  checkKeys('backoff', backoff, ['initial', 'max', 'jitter']);
  const { initial = 1000, max = Math.max(initial, 30_000), jitter = true } = backoff;
  checkNumber('backoff.initial', initial, 1, MAX_DELAY);
  checkNumber('backoff.max', max, initial, MAX_DELAY);
  checkType('backoff.jitter', jitter, 'boolean');
  return (waits) =>
    Math.ceil(Math.min(initial * 2 ** waits, max) * (jitter ? 1 - jitterOf(scheduler) / 2 : 1));
}

function readQueue(queue: NonNullable<ReconnectingOptions['queue']>): Settings['queue'] {
  checkKeys('queue', queue, ['messages', 'bytes']);
  const { messages = 10_000, bytes = 2 ** 20 } = queue;
  return {
    messages: checkInteger('queue.messages', messages, 0, Number.MAX_SAFE_INTEGER),
    bytes: checkInteger('queue.bytes', bytes, 0, Number.MAX_SAFE_INTEGER),
  };
}
