import { expect } from 'chai';
import { firstValueFrom, interval, timer } from 'rxjs';
import { messages } from 'rxjs-dtls';
import { openssl } from '../interop/support/openssl.js';
import { Program } from '../interop/support/program.js';
import { freePort, LOOPBACK } from '../interop/support/sockets.js';
import { onTeardown, tearDown } from '../interop/support/teardown.js';
import { describeWith, refusalOf } from './peers.js';
import { jsonLines, KEY_HEX, PSK, psk, run, serve, start, useCommand } from './support.js';

describe('rxjs-dtls connect --reconnect', () => {
  useCommand();
  afterEach(tearDown);

  it('with --resend, loses no line to a listener that is killed and is back 2 s later', async function () {
    this.timeout(60_000);
    const url = `${LOOPBACK}:${await freePort()}`;
    const first = start(['listen', url, ...PSK]);
    await first.waitFor('stderr', /^listening/m);
    const client = start(['connect', url, ...PSK, '--reconnect', '--resend']);
    const lines: string[] = [];
    const feeding = interval(250).subscribe((index) => {
      lines.push(`reading ${index}`);
      client.child.stdin.write(`${lines.at(-1)}\n`);
    });
    onTeardown(() => feeding.unsubscribe());

    await first.waitFor('stdout', /reading 3\n/);
    const before = await first.stop('SIGKILL');
    await firstValueFrom(timer(2000));
    const second = start(['listen', url, ...PSK]);
    await second.waitFor('stdout', /reading/);
    feeding.unsubscribe();
    client.child.stdin.end();

    const { code, stderr } = await client.exited;
    const heard = (before.stdout + (await second.stop()).stdout).trimEnd().split('\n');
    expect([...new Set(heard)]).to.eql(lines);
    expect(code).to.equal(0);
    expect(stderr).to.match(/ connected: [^]* disconnected \([^]* connected: /);
  });

  it('shows a wrong key at each attempt, even with --quiet, and exits 1 if it never connected', async () => {
    const { url } = await serve({ psk: { ...psk, key: Buffer.alloc(16, 1) } });
    const client = start(['connect', url, ...PSK, '--reconnect', '--quiet']);
    await client.waitFor('stderr', /^(\S+ cannot connect, trying again in \d\.\d s: .*key mismatch.*\n){2}/);
    const { code, stderr } = await client.stop();
    expect(code).to.equal(1);
    expect(stderr).to.match(/\nrxjs-dtls: Interrupted before the handshake was complete\.\n$/);
  });

  it('reports a line that is too long for the peer, sends the next, and exits 1', async () => {
    const { url, session } = await serve({ psk, recordSizeLimit: 64 });
    const heard = session.then((one) => firstValueFrom(one.pipe(messages('utf8'))));
    const flags = ['--reconnect', '--json'];
    const { code, stdout, stderr } = await run(
      ['connect', url, ...PSK, ...flags],
      `${'x'.repeat(99)}\nshort\n`,
    );
    expect(await heard).to.equal('short\n');
    const dropped = jsonLines(stdout).filter(({ type }) => type === 'dropped');
    expect(dropped).to.have.lengthOf(1);
    expect(dropped[0]).to.nested.include({
      peer: url,
      reason: 'refused',
      count: 1,
      'error.code': 'message_too_large',
    });
    expect({ code, stderr }).to.eql({
      code: 1,
      stderr: 'rxjs-dtls: 1 of the lines of stdin could not be sent.\n',
    });
  });

  it('refuses --resend without it', async () => {
    expect(await refusalOf('connect 127.0.0.1 --insecure --resend')).to.equal('--resend needs --reconnect.');
  });

  it('refuses --answer-within without it', async () => {
    expect(await refusalOf('connect 127.0.0.1 --insecure --answer-within 1')).to.equal(
      '--answer-within needs --reconnect.',
    );
  });
});

describeWith(openssl, 'rxjs-dtls connect --reconnect', () => {
  it('with --answer-within, notices the crash of a server that has no heartbeats', async () => {
    const url = `${LOOPBACK}:${await freePort()}`;
    async function startServer() {
      const key = ['-nocert', '-psk', KEY_HEX, '-psk_identity', psk.identity];
      const server = new Program('openssl', ['s_server', '-dtls1_2', '-accept', url, ...key]);
      await server.prints('ACCEPT');
      return server;
    }
    const first = await startServer();
    const flags = ['--reconnect', '--resend', '--answer-within', '0.5', '--json'];
    const client = start(['connect', url, ...PSK, ...flags]);
    await client.waitFor('stdout', /"session"/);
    first.signal('SIGKILL');
    await first.exited();

    const second = await startServer();
    client.child.stdin.write('reading\n');
    await second.prints('reading\n');
    const { code, stdout } = await client.stop();
    const [opened, ...later] = jsonLines(stdout);
    expect(opened.negotiated.heartbeat.canPing).to.equal(false);
    expect(later.map(({ type }) => type)).to.include.members(['disconnected', 'session']);
    expect(code).to.equal(0);
  });

  it('comes back when the server has closed the session, and closes on SIGINT', async () => {
    const { program, port } = await openssl.serve(LOOPBACK, { psk, version: '1.2' }, []);
    const client = start(['connect', `tcp://${LOOPBACK}:${port}`, ...PSK, '--reconnect', '--json']);
    client.child.stdin.write('one\n');
    await program.prints('one\n');
    program.write('q\n');
    await client.waitFor('stdout', /"disconnected"[^]*"session"/);
    client.child.stdin.write('two\n');
    await program.prints('two\n');
    const { code, stdout } = await client.stop();
    expect(jsonLines(stdout).map(({ type }) => type)).to.eql([
      'session',
      'disconnected',
      'session',
      'closed',
    ]);
    expect(code).to.equal(0);
  });
});
