import { expect } from 'chai';
import { existsSync, openSync, closeSync } from 'node:fs';
import { firstValueFrom, lastValueFrom, map, take, timer, toArray } from 'rxjs';
import { messages } from 'rxjs-dtls';
import {
  closeReason,
  expectFailure,
  jsonLines,
  listen,
  PSK,
  psk,
  run,
  serve,
  start,
  useCommand,
} from './support.js';

const received = (session) =>
  lastValueFrom(
    session.pipe(
      messages(),
      map((data) => Buffer.from(data)),
      toArray(),
    ),
  );

async function connected(flags: string[] = [], options = {}) {
  const server = await serve();
  const client = start(['connect', server.url, ...PSK, ...flags], options);
  return { client, session: await server.session };
}

describe('rxjs-dtls connect', () => {
  useCommand();

  it('sends each line as one message, from before the handshake to a last one with no newline', async () => {
    const server = await serve();
    const sent = [
      Buffer.from('one\r\n'),
      Buffer.from('\n'),
      Buffer.of(0, 0xff, 0x0a),
      Buffer.alloc(2 ** 14, 0xfe),
    ];
    server.path.isCut = true;
    const exited = run(['connect', server.url, ...PSK], Buffer.concat(sent));
    await firstValueFrom(server.path.lost);
    server.path.isCut = false;
    const session = await server.session;
    expect(await received(session)).to.deep.equal(sent);
    expect(await closeReason(session)).to.equal('peer');
    expect(await exited).to.include({ code: 0, stdout: '' });
  });

  it('writes a late answer as it is, and with --quiet nothing else', async () => {
    const { client, session } = await connected(['--quiet']);
    const answer = Buffer.of(0xff, 0, 0x1b);
    client.child.stdin.end('question');
    session.pipe(messages(), take(1)).subscribe(() => timer(300).subscribe(() => session.send(answer)));
    expect(await client.exited).to.deep.include({ code: 0, bytes: answer, stderr: '' });
  });

  it('loses none of several thousand piped lines, there or back', async () => {
    const server = await listen([...PSK, '--echo']);
    const input = Array.from({ length: 4000 }, (_, index) => `line ${index}\n`).join('');
    const echoed = await run(['connect', server.url, ...PSK], input);
    const printed = await server.stop();
    expect([printed.stdout.length, echoed.stdout.length]).to.deep.equal([input.length, input.length]);
    expect(echoed.stdout).to.equal(input);
  });

  it('fails on a line that is too long without waiting for its end', async () => {
    const { client, session } = await connected(['--quiet']);
    client.child.stdin.write(`short\n${'x'.repeat(2 ** 14 + 1)}`);
    expectFailure(await client.exited, 1, /Line 2 of stdin is too long.*16384/);
    expect((await received(session)).map(String)).to.deep.equal(['short\n']);
  });

  it("fails on a line above the peer's record size limit, and sends one that just fits", async () => {
    // In 1.3 the limit counts the content type too (RFC 8449 §4).
    const server = await serve({ psk, recordSizeLimit: 101 });
    const fits = `${'x'.repeat(99)}\n`;
    const result = await run(['connect', server.url, ...PSK, '--quiet'], `${fits}x${fits}`);
    expectFailure(result, 1, /Line 2 of stdin is too long: a message to this peer holds at most 100 bytes/);
    expect((await received(await server.session)).map(String)).to.deep.equal([fits]);
  });

  it('exits 0 when the peer closes, though stdin is open', async () => {
    const { client, session } = await connected(['--json']);
    session.send('bye');
    session.close();
    const { code, stdout } = await client.exited;
    expect(code).to.equal(0);
    expect(jsonLines(stdout).map(({ type, text, reason }) => text ?? reason ?? type)).to.deep.equal([
      'session',
      'bye',
      'peer',
    ]);
  });

  it('sends close_notify on SIGINT', async () => {
    const { client, session } = await connected();
    await client.waitFor('stderr', /connected: DTLS 1\.3, TLS_\w+, PSK "sensor"\n/);
    expect((await client.stop()).code).to.equal(0);
    expect(await closeReason(session)).to.equal('peer');
  });

  it('closes in silence when its reader has gone', async () => {
    const { client, session } = await connected(['--quiet']);
    client.child.stdout.destroy();
    session.send('unread');
    expect(await client.exited).to.include({ code: 0, stderr: '' });
    expect(await closeReason(session)).to.equal('peer');
  });

  it('fails when stdout is full', async function () {
    if (!existsSync('/dev/full')) this.skip();
    const stdout = openSync('/dev/full', 'w');
    const { client, session } = await connected(['--quiet'], { stdout });
    closeSync(stdout);
    session.send('lost');
    expectFailure(await client.exited, 1, /Cannot write to stdout: no space/);
  });

  it('keeps its handshake datagrams within --mtu', async () => {
    const server = await serve();
    server.path.isCut = true;
    const client = start(['connect', server.url, ...PSK, '--mtu', '80']);
    expect((await firstValueFrom(server.path.lost)).data.length).to.be.at.most(80);
    expectFailure(await client.stop(), 1, /Interrupted before the handshake/);
  });

  it('fails when the server refuses it', async () => {
    const { url } = await serve({ psk: { ...psk, identity: 'other' } });
    expectFailure(await run(['connect', url, ...PSK]), 1, /no key for our PSK identity/);
  });

  it('fails within seconds when the port is closed', async () => {
    const server = await serve();
    server.close();
    expectFailure(await run(['connect', server.url, ...PSK]), 1, /nothing listens on that port/);
  });
});
