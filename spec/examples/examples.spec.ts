import { expect } from 'chai';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { bundled } from '../support/build.js';

/** Rejects unless the example exits 0 by itself. */
async function run(name: string) {
  const args = [bundled(new URL(`../../examples/${name}`, import.meta.url))];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { timeout: 25_000 });
  expect(stderr).to.equal('');
  return stdout;
}

describe('the examples', () => {
  it('demo: messages, heartbeats, a cut path, silence, death and a new session', async () => {
    const stdout = await run('demo.ts');
    const story = Array.from(
      stdout.matchAll(/^ +[\d.]+ s {2}sensor +(\w+)|path is (cut|restored)/gm),
      ([, event, path]) => event ?? path,
    );
    expect(story.join(' ')).to.equal(
      'connected message alive alive cut silent silent silent dead closed restored retrying connected message alive',
    );
    expect(stdout).to.match(/"stored 21\.5 °C".*answered in \d+ ms.*restored.*"stored 21\.7 °C"/s);
    expect(stdout).not.to.include('\u001b');
  });

  it('token-binding: a token works for its owner on a later connection, and not for a thief', async () => {
    expect(await run('token-binding.ts')).to.match(
      /^Alice logs in: +v1\.alice\.[\da-f]{64}\nAlice comes back: +welcome, alice\nA thief .*: refused\n$/,
    );
  });

  it('virtual-time: two minutes of a session, to the millisecond', async () => {
    const lines = (await run('virtual-time.ts')).split('\n').map((line) => line.trim());
    expect(lines).to.include.ordered.members(['1.040 s  message h', '31.080 s  alive 40 ms']);
    expect(lines.slice(-3)).to.deep.equal(['124.080 s  closed dead', 'The session matched its marbles.', '']);
  });
});
