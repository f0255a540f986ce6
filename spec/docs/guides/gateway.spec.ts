import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { KEY_HEX, psk } from '../../cli/psk.js';
import { describePeer } from '../../interop/support/meeting.js';
import { ourClient } from '../../interop/support/ours.js';
import { redis, startRedis } from '../../interop/support/redis.js';
import { freePort, LOOPBACK } from '../../interop/support/sockets.js';
import { emptyFolder } from '../../support/build.js';
import { snippetRunner, snippetWith } from '../snippets.js';

const PAGE = 'docs/guides/gateway.md';

/** The guide's minutes become seconds. */
const hurried = (code) => code.replaceAll('60_000', '1000');

/** A folder with a key file, a secret and a port, as the guide's commands set them up. */
async function setUp(runner) {
  const folder = emptyFolder();
  writeFileSync(join(folder, 'devices.psk'), `sensor-7:${KEY_HEX}\n`);
  const surroundings = `process.chdir(${JSON.stringify(folder)});
    process.env.GATEWAY_SECRET = '${randomBytes(32).toString('hex')}';`;
  const port = await freePort();
  return {
    async start(code) {
      const gateway = runner.run(surroundings + code.replace('5684', port), port);
      await gateway.prints('listening\n');
      return gateway;
    },
    connect: () =>
      ourClient(
        { host: LOOPBACK, port },
        { psk: { ...psk, identity: 'sensor-7' }, connectionId: true, heartbeat: { idle: Infinity } },
      ).established(),
  };
}

function stop(gateway, signal) {
  gateway.signal(signal);
  return gateway.exited();
}

describe('the guide to a gateway in production', () => {
  const runner = snippetRunner();

  it('keeps one session asleep through a crash, and awake through a restart', async () => {
    const code = snippetWith(PAGE, 'fileSleepStore');
    const { start, connect } = await setUp(runner);
    const first = await start(hurried(code));
    const device = await connect();
    await first.prints(/sensor-7 is new\n[^]*sensor-7 asleep\n/);
    await first.prints('"established":1,');
    await stop(first, 'SIGKILL');

    const second = await start(code);
    device.send('awake again\n');
    await second.prints('sensor-7 is back\nsensor-7 sent 12 bytes\n');
    expect(await stop(second, 'SIGTERM'), second.output).to.equal(0);

    const third = await start(code);
    await third.prints('is back');
    device.send('hello\n');
    await third.prints('bytes\n');
    expect(second.output + third.output).to.include(snippetWith(PAGE, 'handed_over', 'text'));
  });

  describePeer(redis, 'its second program', () => {
    it('leaves a session in Redis for the next gateway', async () => {
      const { url } = await startRedis();
      const code = snippetWith(PAGE, 'redisSleepStore').replace('redis://127.0.0.1:6379', url);
      const { start, connect } = await setUp(runner);
      const first = await start(code);
      const device = await connect();
      device.send('hello');
      await first.prints('sensor-7 message\n');
      expect(await stop(first, 'SIGTERM'), first.output).to.equal(0);

      const second = await start(hurried(code));
      await second.prints('sensor-7 connected\nsensor-7 disconnected\n');
      device.send('awake again');
      await second.prints('sensor-7 connected\nsensor-7 message\n');
    });
  });
});
