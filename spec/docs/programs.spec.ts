import { expect } from 'chai';
import { freePort } from '../interop/support/sockets.js';
import { itHasMarbleTest } from './guides/marble-test.js';
import { snippetRunner, snippetWith } from './snippets.js';

describe('the README', () => {
  const runner = snippetRunner();

  it('has a device whose readings reach its gateway, and which gets the message that waited', async () => {
    const port = String(await freePort());
    const start = (text) => runner.run(snippetWith('README.md', text).replaceAll('5684', port));
    const [gateway, device] = [start('udpListen'), start('udpConnect')];
    await Promise.all([gateway.prints('reading 1\n'), device.prints('\n')]);
    expect(gateway.output).to.match(/^sensor-7 reading 0\nsensor-7 reading 1\n/);
    expect(device.output).to.equal('welcome\n');
  });

  itHasMarbleTest(runner, 'README.md', '{ outbound: mute }', '{}');
});
