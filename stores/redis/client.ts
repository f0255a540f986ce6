import { invalidOption } from '../../lib/base/check.js';
import { DtlsError, messageOf } from '../../lib/base/errors.js';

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

/** What only some clients have. The types above leave it out, so that they fit every version. */
interface Particulars {
  readonly options?: Partial<Record<'legacyMode' | 'dropBufferSupport' | 'enableAutoPipelining', boolean>>;
  readonly pipeline?: () => {
    callBuffer(command: string, args: Argument[]): { exec(): Promise<[Error | null, unknown][]> };
  };
}

/**
 * node-redis decodes a bulk string, which RESP marks with `$`, as UTF-8 unless it is told otherwise. Version 4
 * reads the first option, and later ones the second.
 */
const AS_BYTES = { returnBuffers: true, typeMapping: { ['$'.charCodeAt(0)]: Buffer } };

/** The other things that the `redis` package makes, each by a method that a plain client lacks. */
const UNFIT = {
  getSlotMaster: 'createCluster',
  getMasterNode: 'createSentinel',
  execute: 'createClientPool',
};

const has = (client: unknown, method: string): boolean =>
  typeof (Object(client) as Record<string, unknown>)[method] === 'function';

const isIoRedis = (client: RedisClient): client is IoRedis => has(client, 'callBuffer');

function checkClient(client: RedisClient): void {
  if (!isIoRedis(client)) {
    const [, maker] = Object.entries(UNFIT).find(([method]) => has(client, method)) ?? [];
    if (maker) throw invalidOption('client', `must come from createClient() of "redis", not ${maker}()`);
    if (!has(client, 'sendCommand') || typeof client.isReady !== 'boolean') {
      throw invalidOption(
        'client',
        'must be a client of the "redis" package, from 4.1.1 on, or of "ioredis"',
      );
    }
  }
  for (const option of ['legacyMode', 'dropBufferSupport'] as const) {
    if ((client as Particulars).options?.[option]) {
      throw invalidOption('client', `must not have ${option} set`);
    }
  }
}

async function callIoRedis(
  client: IoRedis & Particulars,
  command: string,
  args: Argument[],
): Promise<unknown> {
  if (!client.options?.enableAutoPipelining || !client.pipeline) return client.callBuffer(command, args);
  // Before version 6, an automatic pipeline loses the name that `callBuffer` is given, and throws from a timer.
  const [[error, reply] = []] = await client.pipeline().callBuffer(command, args).exec();
  if (error) throw error;
  return reply;
}

/** Hides the differences between the two packages and their versions. Throws for a client that cannot serve. */
export function connectionOf(client: RedisClient): Connection {
  checkClient(client);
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
          ? callIoRedis(client, command, args)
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

export function bytesOf(reply: unknown): Uint8Array | undefined {
  if (reply === null || reply === undefined) return undefined;
  // A copy, since a view would keep the client's whole read buffer alive.
  if (reply instanceof Uint8Array) return new Uint8Array(reply);
  throw new DtlsError('store_failed', 'The Redis client gave a reply that is not a Buffer.');
}

/** Redis takes only a whole, positive time to live. */
export const timeToLive = (lifetime: number): string => String(Math.max(1, Math.ceil(lifetime)));
