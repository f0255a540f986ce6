import { tmpdir } from 'node:os';
import { Program } from './program.js';
import { freePort, LOOPBACK } from './sockets.js';

export const redis = { name: 'Redis', needs: ['command -v redis-server', 'command -v stdbuf'] };

/** An empty Redis that writes no file, unless `further` flags say so. */
export async function startRedis(port = undefined, further = []) {
  port ??= await freePort();
  const flags = ['--bind', LOOPBACK, '--port', port, '--save', '', '--dir', tmpdir()];
  const program = new Program('redis-server', [...flags, '--dbfilename', `absent-${port}.rdb`, ...further]);
  await program.prints('Ready to accept connections');
  return { program, port, url: `redis://${LOOPBACK}:${port}` };
}
