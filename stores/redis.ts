import { checkKeys, checkType } from '../lib/base/check.js';
import { DtlsError } from '../lib/base/errors.js';
import type { HandoverStore } from '../lib/handover/store.js';
import type { SessionStore } from '../lib/persist/session-store.js';
import { bytesOf, type Connection, connectionOf, type RedisClient, timeToLive } from './redis/client.js';

export type { RedisClient } from './redis/client.js';

export interface RedisStoreOptions {
  /** Of every key. Default: `rxjs-dtls:`. */
  readonly prefix?: string | undefined;
}

/** Far more than the handshakes that a process can make while a healthy Redis answers once. */
const MAX_BACKLOG = 1000;

/** One step, so that no queue is left without an expiry. It lasts as long as its most lasting parcel. */
const PUSH = `
redis.call('RPUSH', KEYS[1], ARGV[1])
if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[2]) then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end`;

/** A script, since a client may send a plain read to a replica that lags. */
const PEEK = `return redis.call('LINDEX', KEYS[1], ARGV[1])`;

/** A claim holds its claimant's name, since a client that has lost the reply may send the command again. */
const CLAIM = `
redis.call('SET', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2])
return redis.call('GET', KEYS[1]) == ARGV[1] and 1 or 0`;

function prefixOf(options: RedisStoreOptions): string {
  checkKeys('', options, ['prefix']);
  checkType('prefix', options.prefix, 'string');
  return options.prefix ?? 'rxjs-dtls:';
}

/**
 * Keeps the state for resumption in Redis, where several servers can share it. The client stays yours to
 * connect and close. While it is not connected, or 1,000 commands are unanswered, every call rejects at once
 * with `store_failed`, and handshakes are full ones.
 *
 * @example
 * dtlsServer({ psk, resumption: { store: redisSessionStore(client) } });
 */
export function redisSessionStore(client: RedisClient, options: RedisStoreOptions = {}): SessionStore {
  const redis = connectionOf(client);
  const prefix = `${prefixOf(options)}session:`;

  const send: Connection['send'] = async (...command) => {
    if (!redis.isUp()) throw new DtlsError('store_failed', 'The Redis client is not connected.');
    if (redis.backlog() >= MAX_BACKLOG) {
      throw new DtlsError('store_failed', `Redis has left ${MAX_BACKLOG} commands unanswered.`);
    }
    return redis.send(...command);
  };

  return {
    get: (key) => send('GET', prefix + key).then(bytesOf),
    set: (key, value, lifetime) => send('SET', prefix + key, value, 'PX', timeToLive(lifetime)),
    delete: (key) => send('DEL', prefix + key),
  };
}

/**
 * Lets live sessions wait in Redis between two servers. Redis must not evict keys: a claim that is forgotten
 * early no longer keeps a parcel from being imported twice. Calls wait for a client that is still connecting,
 * since a server makes them only as it starts and stops.
 *
 * @example
 * dtlsServer({ psk, handover: { keys, store: redisHandoverStore(client), when: fromEvent(process, 'SIGTERM') } });
 */
export function redisHandoverStore(client: RedisClient, options: RedisStoreOptions = {}): HandoverStore {
  const redis = connectionOf(client);
  const prefix = prefixOf(options);
  const keyOf = (queue: string): string => `${prefix}parcels:${queue}`;

  return {
    put: (queue, parcel, lifetime) =>
      redis.send('EVAL', PUSH, '1', keyOf(queue), parcel, timeToLive(lifetime)),
    take: (queue) => redis.send('LPOP', keyOf(queue)).then(bytesOf),
    peek: (queue, index) => redis.send('EVAL', PEEK, '1', keyOf(queue), String(index)).then(bytesOf),
    // Every copy, since a client may have sent the `put` twice.
    remove: (queue, parcel) => redis.send('LREM', keyOf(queue), '0', parcel),
    async claim(id, lifetime, claimant = crypto.randomUUID()) {
      const reply = await redis.send(
        'EVAL',
        CLAIM,
        '1',
        `${prefix}claim:${id}`,
        claimant,
        timeToLive(lifetime),
      );
      return String(reply) === '1';
    },
  };
}
