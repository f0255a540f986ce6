import { invalidOption } from '../../lib/base/check.js';

type Argument = string | Buffer;

interface NodeRedis {
  readonly isReady: boolean;
  sendCommand(args: Argument[], options?: object): Promise<unknown>;
}

interface NodeRedisCluster {
  readonly isOpen?: boolean;
  sendCommand(key: string, isReadonly: boolean, args: Argument[], options?: object): Promise<unknown>;
}

interface NodeRedisSentinel {
  readonly isReady: boolean;
  sendCommand(isReadonly: boolean, args: Argument[], options?: object): Promise<unknown>;
}

interface IoRedis {
  readonly status: string;
  readonly commandQueue?: { readonly length: number };
  callBuffer(command: string, args: Argument[]): Promise<unknown>;
}

/**
 * A client from `createClient()`, `createCluster()` or `createSentinel()` of the `redis` package, or from `new Redis()`
 * or `new Cluster()` of `ioredis`. You connect and close it. `docs/reference/stores.md` lists the versions and settings
 * that fit.
 */
export type RedisClient = NodeRedis | NodeRedisCluster | NodeRedisSentinel | IoRedis;

/** What the stores need of a client, whatever its package, version and kind. */
export interface Driver {
  /** Whether a command would leave now. If not, the client would hold it back until it has connected. */
  isUp(): boolean;
  /** How many commands the client holds. Only for a client that may keep a command after rejecting it. */
  held?(): number;
  /** Sends the command to the master that has `key`, and gives strings as bytes. */
  call(key: string, command: string, args: Argument[]): Promise<unknown>;
}

/** What only some clients have. The types above leave it out, so that they fit every version. */
interface Particulars {
  readonly isReady?: boolean;
  readonly options?: Partial<Record<'legacyMode' | 'dropBufferSupport' | 'enableAutoPipelining', boolean>> & {
    readonly keyPrefix?: string;
    readonly commandTimeout?: number;
    readonly redisOptions?: { readonly commandTimeout?: number };
  };
  readonly nodes?: () => IoRedis[];
  readonly pipeline?: () => {
    callBuffer(command: string, args: Argument[]): { exec(): Promise<[Error | null, unknown][]> };
  };
}

/**
 * node-redis decodes a bulk string, which RESP marks with `$`, as UTF-8 unless it is told otherwise. Version 4
 * reads the first option, and later ones the second.
 */
const AS_BYTES = { returnBuffers: true, typeMapping: { ['$'.charCodeAt(0)]: Buffer } };

const has = (client: unknown, method: string): boolean =>
  typeof (Object(client) as Record<string, unknown>)[method] === 'function';

const isIoRedis = (client: RedisClient): client is IoRedis => has(client, 'callBuffer');
const isCluster = (client: RedisClient): client is NodeRedisCluster => has(client, 'getSlotMaster');
/** `release` marks the lease that a Sentinel client gives from `acquire()`. */
const isSentinel = (client: RedisClient): client is NodeRedisSentinel =>
  has(client, 'getMasterNode') || has(client, 'release');

function ioRedisDriver(client: IoRedis & Particulars): Driver {
  return {
    // With `lazyConnect`, ioredis waits for a first command.
    isUp: () => client.status === 'ready' || client.status === 'wait',
    held() {
      // After its `commandTimeout`, ioredis rejects a command and yet keeps it.
      if (!(client.options?.redisOptions ?? client.options)?.commandTimeout) return 0;
      return (client.nodes?.() ?? [client]).reduce((sum, node) => sum + (node.commandQueue?.length ?? 0), 0);
    },
    async call(_key, command, args) {
      // Older versions of ioredis find the key, and so its node in a Cluster, only if the command is in lower case. But
      // they then also add their `keyPrefix`, and would miss the keys that were stored without it.
      const name = client.options?.keyPrefix ? command : command.toLowerCase();
      if (!client.options?.enableAutoPipelining || !client.pipeline) return client.callBuffer(name, args);
      // Before version 6, an automatic pipeline loses the name that `callBuffer` is given, and throws from a timer.
      const [[error, reply] = []] = await client.pipeline().callBuffer(name, args).exec();
      if (error) throw error;
      return reply;
    },
  };
}

function clusterDriver(client: NodeRedisCluster & Particulars): Driver {
  return {
    // Older versions say only whether they have been opened, and the oldest not even that.
    isUp: () => client.isReady ?? client.isOpen ?? true,
    call: (key, command, args) => client.sendCommand(key, false, [command, ...args], AS_BYTES),
  };
}

function sentinelDriver(client: NodeRedisSentinel): Driver {
  return {
    isUp: () => client.isReady,
    call: (_key, command, args) => client.sendCommand(false, [command, ...args], AS_BYTES),
  };
}

function plainDriver(client: NodeRedis): Driver {
  if (has(client, 'execute')) throw invalidOption('client', 'must not come from createClientPool()');
  if (!has(client, 'sendCommand') || typeof client.isReady !== 'boolean') {
    throw invalidOption('client', 'must be a client of the "redis" package, from 4.1.1 on, or of "ioredis"');
  }
  return {
    isUp: () => client.isReady,
    call: (_key, command, args) => client.sendCommand([command, ...args], AS_BYTES),
  };
}

/** Throws for a client that cannot serve. */
export function driverOf(client: RedisClient): Driver {
  for (const option of ['legacyMode', 'dropBufferSupport'] as const) {
    if ((Object(client) as Particulars).options?.[option]) {
      throw invalidOption('client', `must not have ${option} set`);
    }
  }
  if (isIoRedis(client)) return ioRedisDriver(client);
  if (isCluster(client)) return clusterDriver(client);
  return isSentinel(client) ? sentinelDriver(client) : plainDriver(client);
}
