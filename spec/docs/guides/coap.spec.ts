import { expect } from 'chai';
import { peer, serve } from '../../interop/support/libcoap-resources.js';
import { describePeer } from '../../interop/support/meeting.js';
import { Program } from '../../interop/support/program.js';
import { freePort } from '../../interop/support/sockets.js';
import { snippetRunner, snippetWith } from '../snippets.js';

const PAGE = 'docs/guides/coap.md';

const SERVER = snippetWith(PAGE, 'serveCoap(').replace('1_000', '100');
const BY_URL = snippetWith(PAGE, 'coapObserve(').replace('5_000', '300').replace('2_000', '1000');
const WITH_AGENT = snippetWith(PAGE, 'coapAgent(').replace('5_000', '1000').replace('10_000', '300');

const LIST_MODULES = `
  import { createRequire } from 'node:module';
  process.stdin.once('data', () => console.log(Object.keys(createRequire(import.meta.url).cache).join(), 'listed'));`;

describe(PAGE, () => {
  const runner = snippetRunner();
  const run = (code, port) => runner.run(code.replace('5684', port));

  /** Runs an observer through a restart of libcoap's server. */
  async function observeThroughRestart(code) {
    const { port, put, restart } = await serve();
    await put('/temperature', 'one');
    const program = run(code, port);
    await program.prints('one\n');
    if (code.includes('/lamp')) await program.prints('2.01\n');
    // Its new observation must not come before the resource is there again.
    program.signal('SIGSTOP');
    await restart('SIGKILL');
    await put('/temperature', 'two');
    program.signal('SIGCONT');
    await program.prints('two\n');
    await put('/temperature', 'three');
    await program.prints('three\n');
    return program;
  }

  describePeer(peer, 'its programs', () => {
    it("have a server that answers libcoap's client, and both of the page's", async () => {
      const port = await freePort();
      const server = run(SERVER, port);
      await server.prints('listening\n');
      new Program('sh', ['-c', `exec ${snippetWith(PAGE, 'coap-client', 'sh').replace('5684', port)}`]);
      await server.prints('sensor-7 turns the lamp off\n');
      const [byUrl, withAgent] = [run(BY_URL, port), run(WITH_AGENT, port)];
      await server.prints('sensor-7 turns the lamp on\n');
      await byUrl.prints('2.04\n');
      for (const client of [byUrl, withAgent]) await client.prints(/^\d+ C\n(.*\n)?\d+ C\n/m);
    });

    it('have a client by URL that survives a restart of its server, and never loads the coap package', async () => {
      const program = await observeThroughRestart(BY_URL + LIST_MODULES);
      program.write('\n');
      await program.prints('listed');
      expect(program.output).to.include('/coap-packet/').and.not.include('/node_modules/coap/');
    });

    it('have a client with an agent that survives a restart of its server', async () => {
      await observeThroughRestart(WITH_AGENT);
    });
  });
});
