import { expect } from 'chai';
import { join } from 'node:path';
import { requireNamespaces } from '../support/namespaces.js';
import { SESSIONS } from './consumer/echo.cjs';
import { expectProgramWorks } from './program.js';
import { attempt, fullProject, run, tool, toolchains } from './support.js';

const FIREFOX = process.env.FIREFOX || 'firefox-esr';

/** Their binaries, as npm leaves them without an install script, and what keeps them on this machine. */
const RUNTIMES = {
  Deno: [`@deno/linux-${process.arch}-glibc/deno`, 'run', '--cached-only', '--allow-net=127.0.0.1,0.0.0.0'],
  Bun: [`@oven/bun-linux-${process.arch.replace('arm64', 'aarch64')}/bin/bun`, '--no-install'],
};

(process.platform === 'linux' ? describe : describe.skip)('another runtime', () => {
  for (const [name, [binary, ...flags]] of Object.entries(RUNTIMES)) {
    it(`${name} runs sessions over UDP, and says why it is off the tuned path`, () => {
      const tuning = expectProgramWorks(fullProject(), join(toolchains(), binary), ...flags, 'program.mjs');
      expect(tuning).to.deep.equal({ isOn: false, reason: 'It needs Node.js itself.' });
    });
  }
});

/** A network with only loopback, since Firefox calls its makers. Its processes all end with the command. */
const ISOLATED = [
  '--net',
  '--pid',
  '--kill-child',
  '--mount-proc',
  'sh',
  '-c',
  'ip link set lo up && exec "$@"',
  'sh',
];

describe('Firefox', () => {
  before(requireNamespaces);
  before(function () {
    const isMissing = attempt('.', 'sh', '-c', 'command -v "$0"', FIREFOX).status !== 0;
    if (isMissing && !process.env.CI) this.skip();
  });

  it('runs sessions through the tunnel', () => {
    const project = fullProject();
    run(project, tool('esbuild'), 'page.mjs', '--bundle', '--splitting', '--format=esm', '--outdir=site');
    const report = run(project, 'unshare', ...ISOLATED, process.execPath, 'in-firefox.mjs', FIREFOX);
    const { outcome, browser } = JSON.parse(report);
    expect(outcome).to.deep.equal(SESSIONS);
    expect(browser).to.include('Firefox/');
  });
});
