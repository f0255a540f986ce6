import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expectFailure, installed, manifest, run, start, useCommand } from './support.js';

const runInstalled = (args, input = '') => run(args, input, { from: installed() });

describe('rxjs-dtls', () => {
  useCommand();
  before(function () {
    this.timeout(120_000);
    installed();
  });

  it('is a script that prints its version', async () => {
    expect(readFileSync(join(installed(), manifest.bin['rxjs-dtls']), 'utf8')).to.match(
      /^#!\/usr\/bin\/env node\n/,
    );
    expect(await runInstalled(['--version'])).to.include({
      code: 0,
      stdout: `${manifest.version}\n`,
      stderr: '',
    });
  });

  it('lists its commands in the help, and for each only the flags that apply', async () => {
    const [overall, listen, connect, ping, mtu] = await Promise.all(
      [[], ['listen'], ['connect'], ['ping'], ['mtu']].map((command) => run([...command, '--help'])),
    );
    for (const help of [overall, listen, connect, ping, mtu]) {
      expect(help).to.include({ code: 0, stderr: '' });
    }
    expect(overall.stdout).to.match(/^ {2}listen .*\n {2}connect .*\n {2}ping .*\n {2}mtu /m);
    expect(listen.stdout).to.include('--echo').and.not.include('--insecure');
    expect(connect.stdout).to.include('--insecure').and.not.include('--echo');
    expect(ping.stdout).to.include('-c, --count COUNT').and.not.include('--idle');
    expect(mtu.stdout).to.include('--state DIR').and.not.include('--count');
  });

  it('exits 2 with one line on wrong usage', async () => {
    expectFailure(
      await runInstalled(['connect', '127.0.0.1', '--echo']),
      2,
      /--echo does not apply to connect/,
    );
  });

  // The other specs of the command run it as one bundle.
  for (const scheme of ['udp', 'tcp', 'ws']) {
    it(`echoes over ${scheme}:// with a certificate, as it is installed`, async () => {
      const server = start(['listen', `${scheme}://127.0.0.1:0`, '--echo'], { from: installed() });
      const [, port] = await server.waitFor('stderr', /^listening on \S+:(\d+)/m);
      const client = await runInstalled(
        ['connect', `${scheme}://127.0.0.1:${port}`, '--insecure'],
        'hello\n',
      );
      expect(client, client.stderr).to.include({ code: 0, stdout: 'hello\n' });
      expect((await server.stop()).code).to.equal(0);
    });
  }
});
