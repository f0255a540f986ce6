import { expect } from 'chai';
import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { firstValueFrom } from 'rxjs';
import {
  expectFailure,
  file,
  jsonLines,
  listen,
  pathOf,
  pingOnce,
  PSK,
  run,
  serve,
  start,
  useCommand,
} from './support.js';

const stateIn = (directory: string) => readFileSync(pathOf(`${directory}/sessions`), 'utf8');

describe('--state', () => {
  useCommand();

  it('resumes in later runs, of any client, and both sides say so', async () => {
    const server = await listen(PSK);
    const flags = [...PSK, '--state', 'kept'];
    expect((await pingOnce(server.url, ...flags)).stderr).to.include(' connected: ');
    expect((await run(['connect', server.url, ...flags])).stderr).to.match(/ resumed: .*PSK "sensor"\n/);
    const [session] = jsonLines((await pingOnce(server.url, ...flags, '--json')).stdout);
    expect(session.negotiated.resumed).to.equal(true);
    await pingOnce(server.url, ...PSK);
    expect((await server.stop()).stderr.match(/connected|resumed/g).join(' ')).to.equal(
      'connected resumed resumed connected',
    );
  });

  it('does not let a session from --insecure pass a later --pin', async () => {
    const { url } = await listen([]);
    expect((await pingOnce(url, '--insecure', '--state', 'unverified')).code).to.equal(0);
    expectFailure(await pingOnce(url, '--pin', '00'.repeat(32), '--state', 'unverified'), 1, /pin/);
  });

  it('leaves one file, which like its directory is for the owner alone', async () => {
    await pingOnce((await serve()).url, ...PSK, '--state', 'new/private');
    const modeOf = (name: string) => statSync(pathOf(name)).mode & 0o777;
    expect(readdirSync(pathOf('new/private'))).to.deep.equal(['sessions']);
    expect(['new/private', 'new/private/sessions'].map(modeOf)).to.deep.equal([0o700, 0o600]);
  });

  for (const [name, flags] of [
    ['sessions', PSK],
    ['origins', ['--origin-bound', '--insecure']],
  ] as const) {
    for (const [flaw, rest, message] of [
      ['damaged', '1 00\n[', 'is damaged: .*Delete it'],
      ['newer', '2 00\n{}', 'is of a newer format: .*Upgrade'],
    ]) {
      it(`exits 1 on a ${flaw} file of ${name}, and leaves it as it is`, async () => {
        const [directory, contents] = [`${flaw}-${name}`, `rxjs-dtls ${name} ${rest}`];
        mkdirSync(pathOf(directory));
        const path = file(`${directory}/${name}`, contents);
        const client = await pingOnce((await serve()).url, ...flags, '--state', directory);
        expectFailure(client, 1, new RegExp(`${path} ${message}`));
        expect(readFileSync(pathOf(path), 'utf8')).to.equal(contents);
      });
    }
  }

  it('exits 1 if it names a file', async () => {
    const { url } = await serve();
    expectFailure(await pingOnce(url, ...PSK, '--state', file('plain', '')), 1, /cannot be made/);
  });

  it('reports a file that is damaged later, even with --quiet, and goes on', async () => {
    const server = await serve();
    server.path.isCut = true;
    const client = start(['ping', server.url, ...PSK, '-c', '1', '--state', 'later', '--quiet', '--json']);
    await firstValueFrom(server.path.lost);
    file('later/sessions', 'scribble');
    server.path.isCut = false;
    const { code, stdout, stderr } = await client.exited;
    const [fault, summary] = jsonLines(stdout);
    expect(stderr).to.match(/^--state failed, going on without it: .* is damaged: .*\n$/);
    expect(fault).to.nested.include({ type: 'store_fault', 'error.code': 'store_failed' });
    expect([code, summary.answered, stateIn('later')]).to.deep.equal([0, 1, 'scribble']);
  });
});
