import { expect } from 'chai';
import { requireNamespaces, routedPath } from '../support/namespaces.js';
import { describePeer } from './support/meeting.js';

const EXAMPLES = '/usr/lib/usrsctp';
const OURS = new URL('usrsctp-ours.ts', import.meta.url);

/** The examples bind every interface, so they run in namespaces, where any port is free. */
const [SERVER_PORT, CLIENT_PORT, ECHO_PORT] = [9899, 9900, 7];

const examples = {
  name: 'usrsctp',
  needs: [`test -x ${EXAMPLES}/echo_server`, `test -x ${EXAMPLES}/client`, 'command -v stdbuf'],
};

describePeer(examples, 'its example programs', () => {
  before(requireNamespaces);

  it('has echoes from echo_server and exits, and refuses it for DTLS', async () => {
    const { client, server } = await routedPath();
    server.run(`${EXAMPLES}/echo_server`, [SERVER_PORT]);
    await server.shell(`until ss -Hlun6 sport = ${SERVER_PORT} | grep -q .; do :; done`);
    const connect = (host, ...flags) =>
      client.node(OURS, ['connect', host, SERVER_PORT, ECHO_PORT, ...flags]);
    const [lenient, strict] = [connect(server.ipv4, 'lenient'), connect(server.ipv6)];
    await lenient.prints('1:1001:true 2:1002:true 3:1003:true');
    await strict.prints(/transport_failed .* does not ask for authenticated DATA/);
    expect([await lenient.exited(), await strict.exited()]).to.eql([0, 0]);
  });

  it('serves client until that shuts down, and refuses it for DTLS', async () => {
    const { client, server } = await routedPath();
    const listen = (host, ...flags) => server.node(OURS, ['listen', host, SERVER_PORT, ECHO_PORT, ...flags]);
    const connect = (host, port) => client.run(`${EXAMPLES}/client`, [host, ECHO_PORT, 0, port, SERVER_PORT]);
    const [lenient, strict] = [listen(server.ipv6, 'lenient'), listen(server.ipv4)];
    await Promise.all([lenient.prints('listening'), strict.prints('listening')]);

    const served = connect(server.ipv6, CLIENT_PORT);
    served.write('hello\n');
    await served.prints('HELLO');
    served.endInput();
    await lenient.prints('shut down');

    const refused = connect(server.ipv4, CLIENT_PORT + 1);
    await strict.prints(/transport_failed .* does not ask for authenticated DATA/);
    await refused.prints('SCTP_COMM_LOST');
  });
});
