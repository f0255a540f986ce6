import { expect } from 'chai';
import { dtlsServer, messages, sendTo } from '../../../index.js';
import { udpListen } from '../../../transports/udp.js';
import { PSK } from '../../adapters/node-dtls-client/support.js';
import { LiveEndpoint } from '../../interop/support/ours.js';
import { LOOPBACK } from '../../interop/support/sockets.js';
import { snippetRunner, snippetsOf } from '../snippets.js';

const PAGE = 'docs/guides/node-dtls-client.md';
const DROP_IN = 'rxjs-dtls/node-dtls-client';

// spec/adapters/node-dtls-client/switching.spec.ts runs the page's shell commands.
describe(PAGE, () => {
  const { run } = snippetRunner();

  for (const name of [DROP_IN, 'node-dtls-client']) {
    it(`has a program that prints what the page shows, when it imports ${name}`, async () => {
      const echo = (session) => session.pipe(messages(), sendTo(session)).subscribe();
      const server = new LiveEndpoint(udpListen({ host: LOOPBACK, port: 0 }), dtlsServer, { psk: PSK }, echo);
      const { port } = await server.bound();
      const code = snippetsOf(PAGE)[0].replace(DROP_IN, name).replace('5684', port);
      const program = run(code, LOOPBACK, PSK.identity, PSK.key.toString('hex'));
      expect(await program.exited(), program.output).to.equal(0);
      expect(program.output).to.equal(snippetsOf(PAGE, 'text')[0]);
    });
  }
});
