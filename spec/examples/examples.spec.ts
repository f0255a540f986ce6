import { expect } from 'chai';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { bundled } from '../support/build.js';

/** Rejects unless the example exits 0 by itself. */
async function run(entry: URL) {
  const args = [bundled(entry)];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { timeout: 25_000 });
  expect(stderr).to.equal('');
  return stdout;
}

describe('the examples', () => {
  it('demo: messages, heartbeats, a cut path, silence, death and a new session', async () => {
    const stdout = await run(new URL('../../examples/demo.ts', import.meta.url));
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
    expect(await run(new URL('../../examples/token-binding.ts', import.meta.url))).to.match(
      /^Alice logs in: +v1\.alice\.[\da-f]{64}\nAlice comes back: +welcome, alice\nA thief .*: refused\n$/,
    );
  });
});
