import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, isIPv6 } from 'node:net';
import { onTeardown } from './teardown.js';

export const LOOPBACK = '127.0.0.1';

async function bind(host, port, signal = undefined) {
  const socket = createSocket({ type: isIPv6(host) ? 'udp6' : 'udp4', signal }).bind(port, host);
  await once(socket, 'listening');
  return socket;
}

/** A plain socket that is closed when the test ends, if not before. */
export function boundSocket(host = LOOPBACK, port = 0) {
  const ended = new AbortController();
  onTeardown(() => ended.abort());
  return bind(host, port, ended.signal);
}

/** Each parallel worker has its own ports, below those that the system hands out for port 0. */
const PORTS_PER_WORKER = 1000;
const FIRST_PORT = 20_000 + (Number(process.env.MOCHA_WORKER_ID ?? 0) % 12) * PORTS_PER_WORKER;
let turn = randomInt(PORTS_PER_WORKER);

/** A port that was free a moment ago, for what cannot be told to pick its own. */
export async function freePort(host = LOOPBACK) {
  for (let attempt = 1; ; attempt++) {
    const port = FIRST_PORT + (++turn % PORTS_PER_WORKER);
    const probe = new AbortController();
    try {
      await once((await bind(host, port, probe.signal)).close(), 'close');
      return port;
    } catch (error) {
      probe.abort();
      if (error.code !== 'EADDRINUSE' || attempt === PORTS_PER_WORKER) throw error;
    }
  }
}

/** The same for TCP. */
export async function freeTcpPort(host = LOOPBACK) {
  const server = createServer().listen(0, host);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
