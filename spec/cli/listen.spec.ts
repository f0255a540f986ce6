import { expect } from 'chai';
import { createSocket } from 'node:dgram';
import { promisify } from 'node:util';
import { firstValueFrom } from 'rxjs';
import { authority, issue } from '../support/pki.js';
import {
  ask,
  closeReason,
  dial,
  expectFailure,
  file,
  jsonLines,
  KEY_HEX,
  listen,
  PSK,
  psk,
  run,
  useCommand,
} from './support.js';

describe('rxjs-dtls listen', () => {
  useCommand();

  it('makes a certificate whose pin it prints, and prints and echoes the bytes of each peer', async () => {
    const server = await listen(['--echo']);
    const [, pin] = await server.waitFor('stderr', /--pin ([\da-f]{64})\nlistening/);
    const [first, second] = await Promise.all([dial(server.port, { pin }), dial(server.port, { pin })]);
    const binary = Buffer.of(0, 0xff, 0x1b, 0x0d);
    expect(await ask(first, binary)).to.deep.equal(binary);
    expect(String(await ask(second, 'two'))).to.equal('two');
    expect((await server.stop()).bytes).to.deep.equal(Buffer.concat([binary, Buffer.from('two')]));
  });

  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    it(`sends every peer close_notify on ${signal}, and exits 0`, async () => {
      const server = await listen(PSK);
      const sessions = await Promise.all([dial(server.port), dial(server.port)]);
      expect((await server.stop(signal)).code).to.equal(0);
      expect(await Promise.all(sessions.map(closeReason))).to.deep.equal(['peer', 'peer']);
    });
  }

  it('outlives garbage, an unknown identity and a peer that leaves before its echo', async () => {
    const server = await listen([...PSK, '--echo']);
    const socket = createSocket('udp4');
    await promisify(socket.send.bind(socket))(Buffer.alloc(100, 22), server.port, '127.0.0.1');
    socket.close();
    await dial(server.port, { psk: { ...psk, identity: 'stranger' } }).catch(() => undefined);
    await server.waitFor('stderr', /^127\.0\.0\.1:\d+ handshake failed: .*stranger/m);
    const hasty = await dial(server.port);
    hasty.send('bye');
    hasty.close();
    await server.waitFor('stderr', /closed by the peer/);
    expect(String(await ask(await dial(server.port), 'still here'))).to.equal('still here');
  });

  it('outlives a peer that accepts less than it sends, and says what it did not echo', async () => {
    const server = await listen([...PSK, '--echo']);
    // In 1.3 the limit counts the content type too (RFC 8449 §4).
    const session = await dial(server.port, { psk, recordSizeLimit: 65 });
    session.send('x'.repeat(65));
    await server.waitFor('stderr', /^127\.0\.0\.1:\d+ echo failed: A message of 65 bytes .* holds 64/m);
    expect(String(await ask(session, 'y'.repeat(64)))).to.equal('y'.repeat(64));
    expect((await server.stop()).code).to.equal(0);
  });

  it('closes a session that is quiet for --inactivity', async () => {
    const server = await listen([...PSK, '--inactivity', '1']);
    const started = performance.now();
    expect(await closeReason(await dial(server.port))).to.equal('peer');
    expect(performance.now() - started).to.be.above(900);
    await server.waitFor('stderr', /closed \(inactive\): /);
  });

  it('demands a client certificate with --ca, and escapes its subject', async () => {
    const ca = await authority();
    const { cert, key } = await issue(ca, { name: 'a\u001b[2J\u009b\u202e\nlistening' });
    const server = await listen(['--ca', file('clients.pem', ca.cert)]);
    expect(await dial(server.port, { insecure: true, protocol: '1.2' }).catch(({ alert }) => alert)).to.equal(
      'handshake_failure',
    );
    const { error } = await firstValueFrom((await dial(server.port, { insecure: true })).whenClosed);
    expect(error.alert).to.equal('certificate_required');
    await dial(server.port, { insecure: true, cert, key });
    await server.waitFor('stderr', /connected: .*"CN=a.*\\u202e.*listening.*" verified by --ca\n/);
    expect((await server.stop()).stderr).to.match(/^[ -~\n]*$/);
  });

  it('prints nothing for a peer or a message with --quiet', async () => {
    const server = await listen([...PSK, '--echo', '--quiet']);
    await dial(server.port, { insecure: true }).catch(() => undefined);
    await ask(await dial(server.port), 'hello');
    expect(await server.stop()).to.include({ stdout: '', stderr: `listening on ${server.url}\n` });
  });

  it("gives events as JSON lines, a session's first with identity and terms", async () => {
    const cipher = 'TLS_PSK_WITH_AES_128_CCM_8';
    const server = await listen([...PSK, '--json', '--ciphers', cipher, '--alpn', 'h2,coap', '--idle', '1']);
    const client = await dial(server.port, { psk, alpn: ['coap'] });
    client.send('hi\u2028\n');
    client.send(Uint8Array.of(0xff));
    await server.waitFor('stdout', /"alive"/);
    const { stdout, stderr } = await server.stop();
    const [listening, session, text, binary, alive, ...rest] = jsonLines(stdout);
    const { peer } = session;
    expect(listening).to.deep.equal({ type: 'listening', address: server.url });
    expect(session.identity).to.deep.equal({
      type: 'psk',
      text: 'sensor',
      hex: '73656e736f72',
      verifiedBy: ['psk'],
    });
    expect(session.negotiated).to.include({ protocol: '1.2', cipher, alpn: 'coap' });
    expect(text).to.deep.equal({ type: 'message', peer, data: 'aGnigKgK', text: 'hi\u2028\n' });
    expect(binary).to.deep.equal({ type: 'message', peer, data: '/w==' });
    expect(alive).to.include({ type: 'liveness', peer, state: 'alive' });
    expect(rest.at(-1)).to.deep.equal({ type: 'closed', peer, reason: 'local' });
    expect(stdout + stderr)
      .not.to.include(KEY_HEX)
      .and.not.to.include('\u2028');
  });

  it('drops output, and serves on, when its reader stalls', async () => {
    const server = await listen([...PSK, '--echo']);
    server.child.stdout.pause();
    const session = await dial(server.port);
    for (let sent = 0; sent < 1100; sent++) await ask(session, new Uint8Array(2 ** 14));
    await server.waitFor('stderr', /stdout is not being read/);
    server.child.stdout.resume();
    expect((await server.stop()).bytes.length).to.be.within(1024 * 2 ** 14, 1099 * 2 ** 14);
  });

  it('talks to connect over IPv6', async () => {
    const server = await listen([...PSK, '--echo'], '[::1]');
    expect(server.url).to.equal(`[::1]:${server.port}`);
    expect(await run(['connect', `udp://${server.url}`, ...PSK], 'six\n')).to.include({
      code: 0,
      stdout: 'six\n',
    });
  });

  it('exits 1 if the port is taken', async () => {
    const { url } = await listen(PSK);
    expectFailure(await run(['listen', url, ...PSK]), 1, /Cannot listen on 127\.0\.0\.1:\d+.*EADDRINUSE/);
  });
});
