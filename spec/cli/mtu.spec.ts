import { expect } from 'chai';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { firstValueFrom, interval, map } from 'rxjs';
import { sendTo } from 'rxjs-dtls';
import {
  closeReason,
  expectFailure,
  installed,
  jsonLines,
  PSK,
  psk,
  run,
  serve,
  start,
  useCommand,
} from './support.js';

/** A record's header, explicit nonce and tag under this suite. */
const OVERHEAD = 13 + 8 + 16;
const FLAGS = [...PSK, '--ciphers', 'TLS_PSK_WITH_AES_128_GCM_SHA256'];

/** Measures the path to a server that goes deaf as soon as it has a session. */
async function measureDeaf() {
  const server = await serve();
  const client = start(['mtu', server.url, ...FLAGS, '--quiet']);
  const session = await server.session;
  server.path.isCut = true;
  await firstValueFrom(server.path.lost);
  return { client, session };
}

function installWithout(dependency: string) {
  const folder = mkdtempSync(join(tmpdir(), 'rxjs-dtls-'));
  process.once('exit', () => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, 'node_modules'));
  for (const name of ['package.json', 'dist']) {
    cpSync(join(installed(), name), join(folder, name), { recursive: true });
  }
  const modules = join(installed(), 'node_modules');
  for (const name of readdirSync(modules).filter((one) => one !== dependency)) {
    symlinkSync(join(modules, name), join(folder, 'node_modules', name));
  }
  return folder;
}

describe('rxjs-dtls mtu', () => {
  before(function () {
    if (process.platform !== 'linux') this.skip();
  });
  useCommand();

  // These two take 16 s to give up, so they run beside the other tests.
  let gone, talkative;
  before(async () => {
    [gone, talkative] = await Promise.all([measureDeaf(), measureDeaf()]);
    interval(200).pipe(map(String), sendTo(talkative.session)).subscribe();
  });

  it('prints the size alone, says that a record can probe no more, and closes', async () => {
    const server = await serve();
    const { code, stdout, stderr } = await run(['mtu', server.url, ...FLAGS]);
    const size = 2 ** 14 + OVERHEAD;
    expect({ code, stdout }).to.deep.equal({ code: 0, stdout: `${size}\n` });
    expect(stderr)
      .to.include(`path MTU found: ${size} bytes of UDP payload, for messages of up to 16384\n`)
      .and.to.include(`${size} bytes is the largest that a record can probe`);
    expect(await closeReason(await server.session)).to.equal('peer');
  });

  it("stays within the peer's record size limit, and gives JSON", async () => {
    const { url: peer } = await serve({ psk, recordSizeLimit: 600 });
    const [, ...events] = jsonLines((await run(['mtu', peer, ...FLAGS, '--json'])).stdout);
    const sizes = { size: 600 + OVERHEAD, maxMessageSize: 600 };
    expect(events).to.deep.equal([
      { type: 'mtu', peer, state: 'found', ...sizes },
      { type: 'closed', peer, reason: 'local' },
      { type: 'summary', peer, ...sizes, limitedBy: 'record' },
    ]);
  });

  it('exits 1 if the peer offers no heartbeat', async () => {
    const { url } = await serve({ psk, heartbeat: false });
    expectFailure(await run(['mtu', url, ...FLAGS, '--quiet']), 1, /cannot be measured.* no heartbeats/);
  });

  it('exits 1 without koffi, which the other commands do not need', async () => {
    const { url } = await serve();
    const options = { from: installWithout('koffi'), env: { NODE_PATH: '' } };
    expectFailure(await run(['mtu', url, ...FLAGS, '--quiet'], '', options), 1, /"npm install koffi"/);
    expect((await run(['ping', url, ...FLAGS, '-c', '1'], '', options)).code).to.equal(0);
  });

  it('prints no size if the peer closes first', async () => {
    const { client, session } = await measureDeaf();
    session.close();
    expectFailure(await client.exited, 1, /before a size was proven/);
  });

  it('prints no size on Ctrl-C', async () => {
    const { client } = await measureDeaf();
    expectFailure(await client.stop(), 1, /before a size was proven/);
  });

  it('gives up on a peer that has gone', async () => {
    expectFailure(await gone.client.exited, 1, /answered no heartbeat for .* down/);
  });

  it('gives up on a peer that sends messages but answers no heartbeat', async () => {
    expectFailure(await talkative.client.exited, 1, /answered no heartbeat, though it sends/);
  });
});
