// Where sessions sleep. A place has what servers/sleep.js needs to find it, and says how many `keys` and `bytes` it holds.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** Gives the function that ends it. */
async function startRedisServer(port, folder) {
  const flags = ['--bind', '127.0.0.1', '--port', `${port}`, '--save', '', '--dir', folder];
  const server = spawn('redis-server', flags, { stdio: ['ignore', 'pipe', 'inherit'] });
  await once(server, 'spawn').catch(({ code }) => {
    throw new Error(`Cannot run redis-server (${code}). On Debian: apt install redis-server`);
  });
  const kill = () => server.kill('SIGKILL');
  process.on('exit', kill);
  let last;
  for await (last of createInterface({ input: server.stdout })) {
    if (last.includes('Ready to accept')) return kill;
  }
  throw new Error(`Redis did not start: ${last}`);
}

/** A Redis of its own, with no persistence. Its bytes are what its allocator has given out since the start. */
export async function redisPlace({ folder }) {
  const { createClient } = await import('redis');
  const port = await freePort();
  const kill = await startRedisServer(port, folder);
  const url = `redis://127.0.0.1:${port}`;
  const client = await createClient({ url }).connect();
  const used = async () => Number(/used_memory:(\d+)/.exec(await client.info('memory'))[1]);
  const empty = await used();
  return {
    address: { url },
    measure: async () => ({ keys: await client.dbSize(), bytes: (await used()) - empty }),
    close() {
      client.destroy();
      kill();
    },
  };
}

/** A folder in the workspace. Its bytes are the blocks that it takes on the disk. */
export function folderPlace({ folder }) {
  const directory = mkdtempSync(join(folder, 'sleep-'));
  return {
    address: { directory },
    measure() {
      const found = { keys: 0, bytes: 0 };
      for (const name of readdirSync(directory, { recursive: true })) {
        const stats = statSync(join(directory, name), { throwIfNoEntry: false });
        if (stats?.isFile() && !name.includes('drafts')) found.keys++;
        found.bytes += 512 * (stats?.blocks ?? 0);
      }
      return found;
    },
    close: () => rmSync(directory, { recursive: true }),
  };
}
