import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { scratchFile } from '../../interop/support/scratch.js';

const KEEPER = fileURLToPath(new URL('island-keeper.js', import.meta.url));

/**
 * A network namespace with nothing but loopback. WebRTC binds and announces itself on every interface that it
 * finds, and no flag of Chromium's confines it to one.
 */
export async function createIsland() {
  const command = ['sh', '-c', 'ip link set lo up && exec "$@"', 'sh', process.execPath, KEEPER];
  const keeper = spawn('unshare', ['--net', ...command], { stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
  await once(keeper, 'message');

  return {
    /** The path of an executable that runs `executable` on the island. */
    confine(executable) {
      const entry = `nsenter --net=/proc/${keeper.pid}/ns/net --`;
      const script = scratchFile(`#!/bin/sh\nexec ${entry} ${JSON.stringify(executable)} "$@"\n`);
      chmodSync(script, 0o700);
      return script;
    },
    /** A bound UDP socket. It stays in the namespace that it was made in, whichever process holds it. */
    async socket() {
      keeper.send('socket');
      const [, socket] = await once(keeper, 'message');
      return socket;
    },
    close: () => keeper.disconnect(),
  };
}
