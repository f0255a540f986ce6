import {
  asyncScheduler,
  isObservable,
  type Observable,
  type ObservableInput,
  type SchedulerLike,
} from 'rxjs';
import { steady } from '../../clock/steady-scheduler.js';
import {
  checkInteger,
  checkKeys,
  checkMethods,
  checkNumber,
  checkType,
  invalidOption,
  MAX_DELAY,
} from '../../lib/base/check.js';
import { wake as wakeByName } from '../server/wake.js';
import type { Session } from '../types/session.js';
import type { FleetKeys, FleetOptions } from './types.js';

/** The options of `fleet`, checked and with their defaults. */
export interface Settings {
  readonly keys: FleetKeys | undefined;
  readonly anonymous: boolean;
  readonly expiry: number;
  readonly queue: { readonly messages: number; readonly bytes: number };
  readonly wake: (name: string) => ObservableInput<Session>;
  readonly scheduler: SchedulerLike;
}

export function readSettings(server: Observable<Session>, options: FleetOptions): Settings {
  checkKeys('', options, ['keys', 'anonymous', 'expiry', 'queue', 'wake', 'scheduler']);
  const { keys, anonymous = false, expiry = 300_000, queue = {}, scheduler = asyncScheduler } = options;
  const { wake = (name: string) => wakeByName(server, name) } = options;
  if (keys !== undefined) checkFleetKeys(keys);
  checkType('anonymous', anonymous, 'boolean');
  checkNumber('expiry', expiry, 0, MAX_DELAY);
  checkKeys('queue', queue, ['messages', 'bytes']);
  const { messages = 100, bytes = 64 * 2 ** 20 } = queue;
  checkInteger('queue.messages', messages, 0, Number.MAX_SAFE_INTEGER);
  checkInteger('queue.bytes', bytes, 0, Number.MAX_SAFE_INTEGER);
  checkType('wake', wake, 'function');
  checkMethods('scheduler', scheduler, ['now', 'schedule']);
  return { keys, anonymous, expiry, queue: { messages, bytes }, wake, scheduler: steady(scheduler) };
}

function checkFleetKeys(keys: unknown): void {
  const { revoked, isRevoked } = Object(keys) as Record<string, unknown>;
  if (!isObservable(revoked)) {
    throw invalidOption('keys', 'must come from watchPskFile, or have an Observable revoked');
  }
  checkType('keys.isRevoked', isRevoked, 'function');
}
