import { execFileSync } from 'node:child_process';
import { expect } from 'chai';
import { describePeer } from '../../interop/support/meeting.js';
import { openssl } from '../../interop/support/openssl.js';
import { freePort } from '../../interop/support/sockets.js';
import { snippetRunner, snippetWith } from '../snippets.js';

const PAGE = 'docs/guides/certificates.md';

describePeer(openssl, PAGE, () => {
  const runner = snippetRunner();
  const shell = (script) => execFileSync('sh', ['-ec', script], { cwd: runner.folder, stdio: 'pipe' });
  let port;

  before(() => shell(snippetWith(PAGE, 'openssl req', 'sh')));

  const run = (code) =>
    runner.run(`process.chdir(${JSON.stringify(runner.folder)});\n${code.replace('5684', port)}`);

  async function start(gateway, device) {
    port = await freePort();
    const listening = run(gateway);
    await listening.prints('listening');
    return [listening, run(device)];
  }

  const [GATEWAY, DEVICE] = [snippetWith(PAGE, 'udpListen'), snippetWith(PAGE, 'udpConnect')];

  it('names the device by its certificate', async () => {
    const [gateway] = await start(GATEWAY, DEVICE);
    await gateway.prints('hello\n');
    expect(gateway.output).to.equal(snippetWith(PAGE, 'says', 'text'));
  });

  it("has a device that refuses another device's certificate in a gateway", async () => {
    const [, device] = await start(
      GATEWAY.replaceAll('gateway.example', 'sensor-7'),
      DEVICE.replace('gateway.example', 'sensor-7'),
    );
    const [line] = await device.prints(/^failed: .*\n/);
    expect(line).to.match(/usage|purpose|serverAuth/i);
  });
});
