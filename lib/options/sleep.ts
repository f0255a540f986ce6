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

/**
 * Lets a server seal a quiet session into a store and forget it. The peer is told nothing, and needs no support for
 * this. Its next record wakes the session with no handshake, on any server that shares `store` and `keys`, and also
 * after a crash. {@link wake} wakes a session by name. Sessions on one client's connection, such as a WebSocket or an
 * SCTP association, never sleep.
 *
 * A session that falls asleep emits `closed` with the reason `asleep`, once the store has it. It wakes as a new
 * {@link Session} with `isImported` set, and with the same `peer`, `negotiated` and exported keys. The server first
 * checks the peer with its present options, so a session whose key was changed, removed or revoked does not wake. That
 * is reported as a `handshake_failed` in `diagnostics`. While the server is at `limits.sessions`, a session sleeps on,
 * and `server_full` is reported.
 *
 * The server finds a record's session by its Connection ID, or else by its source address. It then delivers that
 * record, and those that came during the look-up.
 *
 * - Keep the default length of `connectionId`. IDs are chosen at random, with no look at those in the store.
 * - Without a Connection ID, an address stands for one session among all the links and servers that share the store.
 * - A session that wakes at a new address is emitted with that address, and has no `migrated` event.
 * - While a session is awake on one server, the others drop its records as `stray`. A balancer should therefore keep a
 *   peer on one server for at least `after`.
 *
 * `docs/reference/stores.md` says what happens when the store fails.
 */
export interface SleepOptions {
  /**
   * How long a session must be quiet to fall asleep, in milliseconds. It is at least 1 s, and less than
   * `inactivityTimeout`. A session is quiet while no message comes or goes, and its peer asks for no heartbeat. With
   * `sleep`, the server sends no heartbeats of its own unless `heartbeat.idle` is given, because it would take a
   * sleeping device for dead.
   *
   * A session in the middle of a change of keys waits until that is over. If its peer has not finished within five
   * minutes, it closes as `inactive`.
   *
   * A sleeping session cannot repeat the last flight of its handshake. If the peer asks for that flight again, the
   * session therefore stays awake for four minutes (RFC 6347 §4.2.4). With an `after` of a minute or more, a peer that
   * needs the flight has asked in time.
   */
  readonly after: number;
  /** Where the sessions sleep: `fileSleepStore` on one machine, `redisSleepStore`, or a store of your own. */
  readonly store: SleepStore;
  /**
   * Secrets of 32 or more random bytes. Sessions are sealed under the first secret, and can be opened with any in the
   * list.
   *
   * To change the secret, put the new one first, and keep the old one for `lifetime`. With several servers, begin by
   * giving each of them the new secret in second place.
   */
  readonly keys: readonly Uint8Array[];
  /** How long a session may sleep at a stretch, in milliseconds, from 1 s to 366 days. Default: 7 days. */
  readonly lifetime?: number | undefined;
  /**
   * How many look-ups a second may be spent on records that turn out to wake no session, from 2 to 1,000,000. It keeps
   * a flood from overloading the store. Default: 2,000.
   *
   * A third of the budget is kept for addresses that have had no look-up in that second, and another third for hosts
   * that have had none. A flood from a few sources therefore keeps no session from waking, though a flood from many
   * forged addresses can delay it. Records from addresses that have a handshake under way have a second budget of the
   * same size.
   *
   * Each link also has at most 1,000 look-ups under way, with 64 records waiting for each, and 4 MiB in all. A record
   * beyond any of these limits is dropped as `overflow`.
   */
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
    /**
     * The idle period on a link whose sessions can sleep. It is `Infinity` unless the user has set `heartbeat.idle`.
     */
    idle: (typeof heartbeat === 'object' ? heartbeat.idle : undefined) ?? Infinity,
  };
}
