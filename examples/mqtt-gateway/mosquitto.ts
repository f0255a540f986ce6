// A broker on loopback, for a run that was given none.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** To mosquitto, port 0 means a Unix socket. */
async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** Gives its URL once it listens. It ends with this process. */
export async function startMosquitto(): Promise<string> {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'gateway-'));
  const config = join(folder, 'mosquitto.conf');
  writeFileSync(config, `listener ${port} 127.0.0.1\nallow_anonymous true\n`);

  // Debian installs it outside a user's PATH. Detached, it outlasts a Ctrl-C for the gateway's last reports.
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const broker = spawn('mosquitto', ['-c', config], { env, detached: true });
  process.once('exit', () => broker.kill());

  try {
    await new Promise<void>((resolve, reject) => {
      let log = '';
      broker.on('error', () => reject(new Error('Install mosquitto, or give --broker URL.')));
      broker.on('close', () => reject(new Error(`mosquitto has ended:\n${log}`)));
      broker.stderr.on('data', function read(chunk) {
        if (!/ running$/m.test((log += chunk))) return;
        broker.stderr.off('data', read).resume();
        resolve();
      });
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
  return `mqtt://127.0.0.1:${port}`;
}
