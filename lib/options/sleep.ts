import {
  checkInteger,
  checkKeys,
  checkMethods,
  checkNumber,
  invalidOption,
  MAX_DELAY,
} from '../base/check.js';
import type { SleepStore } from '../sleep/store.js';
import { checkSecrets } from './resumption.js';
import type { SettingOptions } from './settings.js';

export interface SleepOptions {
  /**
   * A session falls asleep when no message has come or gone for so long, and its peer has asked for no heartbeat. At
   * least 1 s. The server then sends no heartbeats of its own unless `heartbeat.idle` is given, since a device that
   * sleeps would be found dead.
   */
  readonly after: number;
  /** Servers that share it, and `keys`, wake each other's sessions. */
  readonly store: SleepStore;
  /** Secrets of 32 or more random bytes. The first seals, and all open. */
  readonly keys: readonly Uint8Array[];
  /** How long a session may sleep at a stretch. Default: 7 days. At most 366. */
  readonly lifetime?: number | undefined;
  /** How often in a second the store may be asked for a record that then wakes no session. Default: 2,000. */
  readonly lookUps?: number | undefined;
}

export type Sleep = ReturnType<typeof readSleep>;

const DAY = 86_400_000;

export function readSleep(
  options: SleepOptions,
  { heartbeat, inactivityTimeout = Infinity }: Pick<SettingOptions, 'heartbeat' | 'inactivityTimeout'>,
) {
  checkKeys('sleep', options, ['after', 'store', 'keys', 'lifetime', 'lookUps']);
  const { store, lifetime = 7 * DAY, lookUps = 2000 } = options;
  const after = checkNumber('sleep.after', options.after, 1000, MAX_DELAY);
  if (inactivityTimeout <= after) {
    throw invalidOption('inactivityTimeout', 'must be longer than sleep.after, or no session would sleep');
  }
  checkMethods('sleep.store', store, ['get', 'swap']);
  return {
    after,
    store,
    keys: checkSecrets('sleep.keys', options.keys),
    lifetime: checkNumber('sleep.lifetime', lifetime, 1000, 366 * DAY),
    lookUps: checkInteger('sleep.lookUps', lookUps, 2, 1_000_000),
    /** In place of `heartbeat.idle`, on a link whose sessions can sleep. */
    idle: (typeof heartbeat === 'object' ? heartbeat.idle : undefined) ?? Infinity,
  };
}
