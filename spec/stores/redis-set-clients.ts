import { LOOPBACK } from '../interop/support/sockets.js';
import { emitted } from './redis-clients.js';

const ignore = () => undefined;
const addressesOf = (ports) => ports.map((port) => ({ host: LOOPBACK, port }));

async function opened(client) {
  await client.on('error', ignore).connect();
  return { client, close: () => client.destroy() };
}

async function ready(client) {
  await emitted(client.on('error', ignore), 'ready');
  return { client, close: () => client.disconnect() };
}

/** Each takes the ports of the nodes. */
export const CLUSTER_CLIENTS = {
  async redis(ports, options = {}) {
    const { createCluster } = await import('redis');
    return opened(createCluster({ rootNodes: addressesOf(ports).map((socket) => ({ socket })), ...options }));
  },

  async ioredis(ports, options = {}) {
    const { Cluster } = await import('ioredis');
    return ready(new Cluster(addressesOf(ports), options));
  },
};

/** Each takes the ports of the Sentinels. */
export const SENTINEL_CLIENTS = {
  async redis(ports, options = {}) {
    const { createSentinel } = await import('redis');
    return opened(createSentinel({ name: 'main', sentinelRootNodes: addressesOf(ports), ...options }));
  },

  async ioredis(ports, options = {}) {
    const { Redis } = await import('ioredis');
    return ready(
      new Redis({ name: 'main', sentinels: addressesOf(ports), retryStrategy: () => 20, ...options }),
    );
  },
};
