/**
 * Stores in Redis, which several servers can share: for resumption, hand-over and sleeping sessions. Each takes your
 * own client of the package `redis` or `ioredis`.
 *
 * @packageDocumentation
 */

import { checkKeys, checkType } from '../lib/base/check.js';
import type { HandoverStore } from '../lib/handover/store.js';
import type { SessionStore } from '../lib/persist/session-store.js';
import type { SleepStore } from '../lib/sleep/store.js';
import type { RedisClient } from './redis/client.js';
import { bytesOf, connectionOf, isOne, timeToLive } from './redis/connection.js';

export type { RedisClient } from './redis/client.js';

/** The options of all three Redis stores. */
export interface RedisStoreOptions {
  /**
   * What every key begins with. Keep braces out of it, since they would put all keys into one slot of a Cluster.
   * Default: `rxjs-dtls:`.
   */
  readonly prefix?: string | undefined;
}

/** Far more than the handshakes that a process can make while a healthy Redis answers once. */
const MAX_SESSION_BACKLOG = 1000;
/** Twice the calls that a server may have under way for its sleeping sessions. */
const MAX_SLEEP_BACKLOG = 4000;

/**
 * A script makes this one step, so that no queue is left without an expiry. The expiry is that of its longest-lived
 * parcel.
 */
const PUSH = `
redis.call('RPUSH', KEYS[1], ARGV[1])
if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[2]) then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end`;

/** A script, since a client may send a plain read to a replica that lags. */
const PEEK = `return redis.call('LINDEX', KEYS[1], ARGV[1])`;

/** A claim holds its claimant's name, since a client that has lost the reply may send the command again. */
const CLAIM = `
redis.call('SET', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2])
return redis.call('GET', KEYS[1]) == ARGV[1] and 1 or 0`;

/** A script, like `PEEK`, so that the read goes to a master. */
const READ = `return redis.call('GET', KEYS[1])`;

/** No value is empty, so an empty string stands for none. `PTTL` is negative for a key that is not there. */
const SWAP = `
local held = redis.call('GET', KEYS[1]) or ''
if held ~= ARGV[1] and held ~= ARGV[2] then return 0 end
if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[3]) then redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
else redis.call('SET', KEYS[1], ARGV[2], 'KEEPTTL') end
return 1`;

function prefixOf(options: RedisStoreOptions): string {
  checkKeys('', options, ['prefix']);
  checkType('prefix', options.prefix, 'string');
  return options.prefix ?? 'rxjs-dtls:';
}

/**
 * Keeps the state for resumption in Redis, so that a client can resume on any server that shares it. Each entry expires
 * with its session's `lifetime`.
 *
 * While the client is not connected, or 1,000 commands are unanswered, every call rejects at once with `store_failed`
 * and nothing is queued. Handshakes are then full ones.
 *
 * @example
 * dtlsServer({ psk, resumption: { store: redisSessionStore(client) } });
 */
export function redisSessionStore(client: RedisClient, options: RedisStoreOptions = {}): SessionStore {
  const redis = connectionOf(client, MAX_SESSION_BACKLOG);
  const prefix = `${prefixOf(options)}session:`;

  return {
    get: (key) => redis.send('GET', prefix + key).then(bytesOf),
    set: (key, value, lifetime) => redis.send('SET', prefix + key, value, 'PX', timeToLive(lifetime)),
    delete: (key) => redis.send('DEL', prefix + key),
  };
}

/**
 * Keeps the sessions of a hand-over in Redis until the next server takes them. Redis must not evict keys or undo
 * writes: if it forgets a claim, two servers can import one session and repeat its nonces. `docs/reference/stores.md`
 * says how to set Redis up.
 *
 * Calls wait for a client that is still connecting, since a server makes them only as it starts and stops.
 *
 * @example
 * dtlsServer({ psk, handover: { keys, store: redisHandoverStore(client), when: fromEvent(process, 'SIGTERM') } });
 */
export function redisHandoverStore(client: RedisClient, options: RedisStoreOptions = {}): HandoverStore {
  const redis = connectionOf(client);
  const prefix = prefixOf(options);
  const keyOf = (queue: string): string => `${prefix}parcels:${queue}`;

  return {
    put: (queue, parcel, lifetime) => redis.run(PUSH, keyOf(queue), parcel, timeToLive(lifetime)),
    take: (queue) => redis.send('LPOP', keyOf(queue)).then(bytesOf),
    peek: (queue, index) => redis.run(PEEK, keyOf(queue), String(index)).then(bytesOf),
    // Every copy is removed, since a client may have sent the `put` twice.
    remove: (queue, parcel) => redis.send('LREM', keyOf(queue), '0', parcel),
    claim: (id, lifetime, claimant = crypto.randomUUID()) =>
      redis.run(CLAIM, `${prefix}claim:${id}`, claimant, timeToLive(lifetime)).then(isOne),
  };
}

/**
 * Lets sessions sleep in Redis 6 or later, where every server that shares it can wake them. Redis must never go back to
 * an earlier state, as it can by a fail-over or a restart: a session that woke twice would repeat its nonces.
 * `docs/reference/stores.md` says how to set Redis up.
 *
 * While the client is not connected, or 4,000 commands are unanswered, every call rejects at once with `store_failed`.
 *
 * @example
 * dtlsServer({ psk, sleep: { after: 60_000, keys, store: redisSleepStore(client) } });
 */
export function redisSleepStore(client: RedisClient, options: RedisStoreOptions = {}): SleepStore {
  const redis = connectionOf(client, MAX_SLEEP_BACKLOG);
  const prefix = `${prefixOf(options)}sleep:`;

  return {
    get: (key) => redis.run(READ, prefix + key).then(bytesOf),
    swap: (key, expected, value, lifetime) =>
      redis.run(SWAP, prefix + key, expected ?? '', value, timeToLive(lifetime)).then(isOne),
  };
}
