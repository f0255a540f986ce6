import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { truncateSync } from 'node:fs';
import { open } from 'node:fs/promises';
import {
  ask,
  closeReason,
  dial,
  expectFailure,
  file,
  listen,
  pathOf,
  PSK,
  run,
  start,
  useCommand,
} from './support.js';

const SMALL_HEAP = { env: { NODE_OPTIONS: '--max-old-space-size=512' } };

describe('the command under strain', () => {
  useCommand();

  it('serves a million keys, as long as psktool makes them, in a heap of 512 MB', async function () {
    this.timeout(120_000);
    const keyOf = (index) => index.toString(16).padStart(64, 'a');
    const rows = Array.from({ length: 1_000_000 }, (_, index) => `sensor-number-${index}:${keyOf(index)}\n`);
    const server = start(['listen', '127.0.0.1:0', '--psk-file', file('all.psk', rows.join(''))], SMALL_HEAP);
    const [, port] = await server.waitFor('stderr', /^listening on \S+:(\d+)\n/m);
    const psk = { identity: 'sensor-number-999999', key: Buffer.from(keyOf(999_999), 'hex') };
    await dial(Number(port), { psk });
    expect((await server.stop()).code).to.equal(0);
  });

  it('refuses a key of 50 MB, and a PSK list of 300 MB', async () => {
    for (const [flags, size, message] of [
      [['--raw-key', '--key'], 50e6, /--key huge is larger than 1 MiB/],
      [['--psk-file'], 300e6, /--psk-file huge is larger than 256 MiB/],
    ] as const) {
      truncateSync(pathOf(file('huge', '')), size);
      expectFailure(await run(['listen', '127.0.0.1:0', ...flags, 'huge'], '', SMALL_HEAP), 1, message);
    }
  });

  it('says goodbye and exits on SIGTERM although nobody reads its stdout', async () => {
    const server = await listen([...PSK, '--echo']);
    server.child.stdout.pause();
    const session = await dial(server.port);
    for (let sent = 0; sent < 100; sent++) await ask(session, new Uint8Array(2 ** 14));
    server.child.kill('SIGTERM');
    expect(await once(server.child, 'exit')).to.deep.equal([0, null]);
    expect(await closeReason(session)).to.equal('peer');
    await server.waitFor('stderr', /stdout is not being read: .*\d+ bytes/);
  });

  it('ends on SIGTERM while it waits for a file that is a pipe', async () => {
    execFileSync('mkfifo', [pathOf('keys.fifo')]);
    const server = start(['listen', '127.0.0.1:0', '--psk-file', 'keys.fifo']);
    const pipe = await open(pathOf('keys.fifo'), 'w');
    try {
      await server.stop('SIGTERM');
      expect(server.child.signalCode).to.equal('SIGTERM');
    } finally {
      await pipe.close();
    }
  });
});
