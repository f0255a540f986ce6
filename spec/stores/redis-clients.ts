import { once } from 'node:events';
import { onTeardown } from '../interop/support/teardown.js';

const ignore = () => undefined;

/** Each gives a client that reconnects quickly, with no other option than those passed. */
export const CLIENTS = {
  async redis(url, options = {}) {
    const { createClient } = await import('redis');
    const client = createClient({ url, socket: { reconnectStrategy: 20 }, ...options }).on('error', ignore);
    await client.connect();
    return { client, close: () => client.destroy() };
  },

  async ioredis(url, options = {}) {
    const { Redis } = await import('ioredis');
    const client = new Redis(url, { retryStrategy: () => 20, ...options }).on('error', ignore);
    if (!options.lazyConnect) await once(client, 'ready');
    return { client, close: () => client.disconnect() };
  },
};

export async function connect(name, url, options = {}) {
  const { client, close } = await CLIENTS[name](url, options);
  onTeardown(close);
  return client;
}

/** Unlike `once`, this outlasts the errors of failed attempts to connect. */
export const emitted = (client, event) => new Promise((resolve) => client.once(event, resolve));
