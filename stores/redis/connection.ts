import { DtlsError, messageOf } from '../../lib/base/errors.js';
import { driverOf, type RedisClient } from './client.js';

type Value = string | Uint8Array;

/** Each step is about one key, so that it has one place in a Cluster. Each rejects with `store_failed`. */
export interface Connection {
  send(command: string, key: string, ...values: Value[]): Promise<unknown>;
  run(script: string, key: string, ...values: Value[]): Promise<unknown>;
}

/**
 * With `maxBacklog`, a step fails at once if the client is not connected, or that many commands are unanswered.
 * Without it, a step waits in the client. Throws for a client that cannot serve.
 */
export function connectionOf(client: RedisClient, maxBacklog?: number): Connection {
  const driver = driverOf(client);
  let unsettled = 0;

  function checkRoom(limit: number): void {
    if (!driver.isUp()) throw new DtlsError('store_failed', 'The Redis client is not connected.');
    if (Math.max(unsettled, driver.held?.() ?? 0) >= limit) {
      throw new DtlsError('store_failed', `Redis has left ${limit} commands unanswered.`);
    }
  }

  async function call(key: string, command: string, values: Value[]): Promise<unknown> {
    if (maxBacklog !== undefined) checkRoom(maxBacklog);
    // A copy, since the client writes later, and the caller may wipe its secret.
    const args = values.map((value) => (typeof value === 'string' ? value : Buffer.from(value)));
    unsettled++;
    try {
      return await driver.call(key, command, args);
    } catch (error) {
      // The cause is dropped, since ioredis attaches the command's arguments, and they hold secrets.
      const [problem] = messageOf(error).split(', with args');
      throw new DtlsError('store_failed', `Redis failed on ${command}: ${problem ?? ''}`);
    } finally {
      unsettled--;
    }
  }

  return {
    send: (command, key, ...values) => call(key, command, [key, ...values]),
    run: (script, key, ...values) => call(key, 'EVAL', [script, '1', key, ...values]),
  };
}

export function bytesOf(reply: unknown): Uint8Array | undefined {
  if (reply === null || reply === undefined) return undefined;
  // A copy, since a view would keep the client's whole read buffer alive.
  if (reply instanceof Uint8Array) return new Uint8Array(reply);
  throw new DtlsError('store_failed', 'The Redis client gave a reply that is not a Buffer.');
}

/** A client may be set to give numbers as strings. */
export const isOne = (reply: unknown): boolean => String(reply) === '1';

/** Redis takes only a whole, positive time to live. */
export const timeToLive = (lifetime: number): string => String(Math.max(1, Math.ceil(lifetime)));
