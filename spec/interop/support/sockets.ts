import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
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

/** A port that was free a moment ago, for what cannot be told to pick its own. */
export async function freePort(host = LOOPBACK) {
  const socket = await bind(host, 0);
  const { port } = socket.address();
  await once(socket.close(), 'close');
  return port;
}
