import { expect } from 'chai';
import { read } from '../pages.js';
import { snippetRunner, snippetWith } from '../snippets.js';
import { readerOf } from './shell.js';

const PAGE = 'docs/tutorial.md';

const shown = (text) => snippetWith(PAGE, text, 'text');
const readingsOf = ({ output }) =>
  Array.from(output.matchAll(/^sensor-7 says reading (\d+)$/gm), ([, count]) => Number(count));

describe('the tutorial', () => {
  const runner = snippetRunner();

  it('installs the tarball that npm pack makes', () => {
    const { name, version } = JSON.parse(read('package.json'));
    expect(snippetWith(PAGE, 'npm install', 'sh')).to.include(`./${name}-${version}.tgz`);
  });

  it('prints what it shows at each step, and loses no reading to the crash', async function () {
    this.timeout(120_000);
    const reader = await readerOf(PAGE, runner.folder, 5684);
    expect(await reader.type('keygen psk sensor-7').exited()).to.equal(0);

    reader.save('gateway.mjs', 'udpListen');
    const first = reader.type('node gateway.mjs');
    await first.prints('listening\n');

    reader.save('device.mjs', 'udpConnect');
    const sensor = reader.type('node device.mjs sensor-7');
    await sensor.prints(shown('idle'));
    await first.prints(shown('sensor-7 connected'));

    first.write('sensor-7 blink\n');
    await sensor.prints(shown('blink'));

    first.signal('SIGINT');
    await first.exited();
    await sensor.prints('silent\n');
    const second = reader.type('node gateway.mjs');
    await sensor.prints(shown('silent'));
    const later = readingsOf(first).at(-1) + 4;
    await second.prints(`reading ${later}\n`);
    const received = [...new Set([...readingsOf(first), ...readingsOf(second)])];
    expect(received).to.deep.equal([...received.keys()]);

    second.write('pump start\n');
    const pump = reader.type('keygen psk pump');
    await pump.prints(shown('command: start'));

    expect(await reader.type('cat sensor-7.psk').exited()).to.equal(0);
    await second.prints(shown('pump disconnected'));
    await pump.prints(/command: start\n.*^failed: \S/ms);
    await second.prints(/pump disconnected.*sensor-7 says/s);
    expect(second.output).not.to.include('sensor-7 disconnected');
  });
});
