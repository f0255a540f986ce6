import { invalidOption } from '../../lib/check.js';
import { DtlsError, messageOf } from '../../lib/errors.js';

type Argument = string | Buffer;

interface NodeRedis {
  readonly isReady: boolean;
  sendCommand(args: Argument[], options?: object): Promise<unknown>;
}

interface IoRedis {
  readonly status: string;
  readonly commandQueue?: { readonly length: number };
  callBuffer(command: string, args: Argument[]): Promise<unknown>;
}

/** From `createClient()` of the `redis` package, or `new Redis()` of `ioredis`. */
export type RedisClient = NodeRedis | IoRedis;

export interface Connection {
  /** If not, the client would hold a command back until it has connected. */
  isUp(): boolean;
  /** Commands that Redis has yet to answer. */
  backlog(): number;
  /** Rejects with `store_failed`. */
  send(command: string, ...args: (string | Uint8Array)[]): Promise<unknown>;
}

/** node-redis decodes a bulk string, which RESP marks with `$`, as UTF-8 unless it is told otherwise. */
const AS_BYTES = { typeMapping: { ['$'.charCodeAt(0)]: Buffer } };

const has = (client: unknown, method: string): boolean =>
  typeof (Object(client) as Record<string, unknown>)[method] === 'function';

const isIoRedis = (client: RedisClient): client is IoRedis => has(client, 'callBuffer');

/** Hides the differences between the two packages. */
export function connectionOf(client: RedisClient): Connection {
  if (!isIoRedis(client) && !(has(client, 'sendCommand') && typeof client.isReady === 'boolean')) {
    throw invalidOption('client', 'must be a client of the "redis" or "ioredis" package');
  }
  let unsettled = 0;

  return {
    // With `lazyConnect`, ioredis waits for a first command.
    isUp: () => (isIoRedis(client) ? ['ready', 'wait'].includes(client.status) : client.isReady),
    // After its `commandTimeout`, ioredis rejects a command and yet keeps it.
    backlog: () => Math.max(unsettled, isIoRedis(client) ? (client.commandQueue?.length ?? 0) : 0),
    async send(command, ...values) {
      // A copy, since the client writes later, and the caller may wipe its secret.
      const args = values.map((value) => (typeof value === 'string' ? value : Buffer.from(value)));
      unsettled++;
      try {
        return await (isIoRedis(client)
          ? client.callBuffer(command, args)
          : client.sendCommand([command, ...args], AS_BYTES));
      } catch (error) {
        // The cause is dropped, since ioredis attaches the command's arguments, and they hold secrets.
        const [problem] = messageOf(error).split(', with args');
        throw new DtlsError('store_failed', `Redis failed on ${command}: ${problem ?? ''}`);
      } finally {
        unsettled--;
      }
    },
  };
}

/** A copy, since a view would keep the client's whole read buffer alive. */
export const bytesOf = (reply: unknown): Uint8Array | undefined =>
  reply instanceof Uint8Array ? new Uint8Array(reply) : undefined;

/** Redis takes only a whole, positive time to live. */
export const timeToLive = (lifetime: number): string => String(Math.max(1, Math.ceil(lifetime)));
