import { expect } from 'chai';
import { once } from 'node:events';
import { firstValueFrom } from 'rxjs';
import { libcoap } from '../interop/support/libcoap.js';
import { boundSocket, LOOPBACK } from '../interop/support/sockets.js';
import { tearDown } from '../interop/support/teardown.js';
import { describeWith, refusalOf } from './peers.js';
import { ask, dial, jsonLines, listen, PSK, psk, useCommand } from './support.js';

const coap = libcoap('openssl');

describeWith(coap, 'rxjs-dtls listen --to', () => {
  it('puts a plain CoAP server behind DTLS, for a CoAP client', async () => {
    const text = { identity: 'sensor', key: Buffer.from('a key of 16 byte') };
    // It serves plain CoAP one port below DTLS, and lets a PUT make a resource.
    const { port } = await coap.serve(LOOPBACK, { psk: text }, ['-d', 1]);
    const server = await listen(['--psk-text', 'sensor:a key of 16 byte', '--to', `localhost:${port - 1}`]);
    const address = { host: LOOPBACK, port: server.port };
    await coap.dial(address, { psk: text }, ['-m', 'put', '-e', '21.5 degrees']).exited();
    await coap.dial(address, { psk: text }, []).prints('21.5 degrees');
    const { code, stdout, stderr } = await server.stop();
    expect({ code, stdout }).to.eql({ code: 0, stdout: '' });
    expect(stderr).to.include(` relayed to ${LOOPBACK}:${port - 1} from ${LOOPBACK}:`);
  });
});

describe('rxjs-dtls listen --to', () => {
  useCommand();
  afterEach(tearDown);

  it('has one socket for each session within its limit, and outlives what it cannot relay', async () => {
    const service = await boundSocket();
    service.on('message', (data, { port }) => {
      if (String(data) === 'large') service.send(Buffer.alloc(200), port, LOOPBACK);
      service.send(String(port), port, LOOPBACK);
    });
    const to = `${LOOPBACK}:${service.address().port}`;
    const server = await listen([...PSK, '--to', to, '--max-connections', '2', '--json']);
    const portOf = async (session, question = 'port') => Number(await ask(session, question));

    const [first, second] = [await dial(server.port), await dial(server.port, { psk, recordSizeLimit: 100 })];
    const ports = [await portOf(first), await portOf(second)];
    expect(ports[0]).to.not.equal(ports[1]);
    expect(await portOf(second, 'large')).to.equal(ports[1]);
    expect((await firstValueFrom((await dial(server.port)).whenClosed)).reason).to.equal('error');

    const lastWords = once(service, 'message');
    first.send('bye');
    first.close();
    expect(String((await lastWords)[0])).to.equal('bye');
    await server.waitFor('stdout', /"reason":"peer"/);
    const third = await dial(server.port);
    ports.push(await portOf(third));
    // The closed session's socket has been let go of.
    await boundSocket(LOOPBACK, ports[0]);

    await once(service.close(), 'close');
    third.send('anyone?');
    await server.waitFor('stdout', /Cannot reach \S+: connection refused/);
    const lines = jsonLines((await server.stop()).stdout);
    const ofType = (wanted) => lines.filter(({ type }) => type === wanted);
    expect(ofType('relayed').map(({ from }) => from)).to.eql(ports.map((port) => `${LOOPBACK}:${port}`));
    expect(ofType('relay_failed').map(({ error }) => error.code)).to.eql([
      'message_too_large',
      'server_full',
      'transport_failed',
    ]);
    expect([ofType('message').length, ofType('closed').length]).to.eql([0, 4]);
  });

  for (const [line, message] of [
    ['listen 127.0.0.1:0 --to coaps://127.0.0.1', /^--to takes a udp:\/\/ URL: .* not encrypted\.$/],
    ['listen 127.0.0.1:0 --to tcp://127.0.0.1', /^--to takes a udp:\/\/ URL/],
    ['listen 127.0.0.1:0 --to :5683', /^The URL needs the server's host/],
    ['listen 127.0.0.1:0 --to 127.0.0.1:1 --to 127.0.0.1:2', /^listen takes one --to/],
    ['listen 127.0.0.1:0 --to 127.0.0.1:1 --echo', /leaves none for --echo\.$/],
    ['listen tcp://127.0.0.1:0 --to 127.0.0.1:1', /^--to relays whole messages/],
    ['listen 127.0.0.1:0 --max-connections 5', /^--max-connections needs --to\.$/],
  ] as const) {
    it(`refuses "${line}"`, async () => expect(await refusalOf(line)).to.match(message));
  }
});
