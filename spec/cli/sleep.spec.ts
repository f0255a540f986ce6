import { expect } from 'chai';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { listenerState } from '../../cli/io/listener-state.js';
import { keepOnce } from '../../cli/io/private-files.js';
import { openssl } from '../interop/support/openssl.js';
import { freePort, LOOPBACK } from '../interop/support/sockets.js';
import { emptyFolder } from '../support/build.js';
import { describeWith, refusalOf } from './peers.js';
import { ask, dial, file, jsonLines, listen, pathOf, PSK, start, useCommand } from './support.js';

const FIXTURE = readFileSync(new URL('../fixtures/stored/sleep-key-v1', import.meta.url), 'utf8');

const modeOf = (path: string) => statSync(path).mode & 0o777;

describeWith(openssl, 'rxjs-dtls listen --state --sleep', () => {
  it('wakes a client with no handshake after SIGKILL, under the pin that it had', async () => {
    const port = await freePort();
    const command = ['listen', `${LOOPBACK}:${port}`, '--echo', '--state', 'kept', '--sleep', '1'];
    const first = start(command);
    const [, pin] = await first.waitFor('stderr', /--pin (\w+)\nlistening/);
    const client = openssl.dial({ host: LOOPBACK, port }, {}, []);
    client.write('before\n');
    await client.prints('before\n');
    await first.waitFor('stderr', / asleep\n$/);
    client.write('between\n');
    await client.prints('between\n');
    await first.waitFor('stderr', / woke: DTLS 1\.2, .*\n\S+ asleep\n$/);
    expect((await first.stop('SIGKILL')).stderr).to.not.match(/failed|closed/);

    const second = start([...command, '--json', '--verbose']);
    await second.waitFor('stdout', /"listening"/);
    client.write('after\n');
    await client.prints('after\n');
    await second.waitFor('stdout', /"asleep"/);
    const [listening, session, message, closed, ...others] = jsonLines((await second.stop()).stdout);
    expect(listening.pin).to.equal(pin);
    expect(session).to.include({ type: 'session', woke: true });
    expect(message.text).to.equal('after\n');
    expect(closed).to.eql({ type: 'closed', peer: session.peer, reason: 'asleep' });
    expect(others, 'any trace of a handshake').to.eql([]);
    expect(['kept', 'kept/sleep-key', 'kept/listener.pem'].map(pathOf).map(modeOf)).to.eql([
      0o700, 0o600, 0o600,
    ]);
  });
});

describe('rxjs-dtls listen --state --sleep', () => {
  useCommand();

  it('says so when its folder fails, even with --quiet, and goes on serving', async () => {
    const server = await listen([...PSK, '--echo', '--quiet', '--state', 'lost', '--sleep', '1']);
    rmSync(pathOf('lost/sleep'), { recursive: true });
    file('lost/sleep', 'no folder');
    const session = await dial(server.port);
    await server.waitFor('stderr', /^--state failed, going on without it: .*lost.sleep/m);
    expect(String(await ask(session, 'awake'))).to.equal('awake');
    expect((await server.stop()).code).to.equal(0);
  });
});

describe('the files of listen --state', () => {
  let state: string;
  beforeEach(() => (state = emptyFolder()));

  const keyOf = async () => Buffer.from((await listenerState({ state, sleep: 1000 })).sleep.keys[0]);
  const refusal = () => refusalOf(`listen 127.0.0.1:0 --state ${state} --sleep 1`);

  it('opens a sealing key of version 1, and takes it back from other readers', async () => {
    const path = join(state, 'sleep-key');
    writeFileSync(path, FIXTURE);
    chmodSync(path, 0o644);
    expect([...(await keyOf())]).to.eql(Array.from({ length: 32 }, (_, index) => index));
    expect([readFileSync(path, 'utf8'), modeOf(path)]).to.eql([FIXTURE, 0o600]);
  });

  it('makes a key once, and clears away the half of one that a killed process has left', async () => {
    writeFileSync(join(state, 'sleep-key.draft-killed'), FIXTURE.slice(0, 100));
    const key = await keyOf();
    expect(await keyOf()).to.eql(key);
    expect(readdirSync(state).sort()).to.eql(['sleep', 'sleep-key']);
  });

  it("gives the loser of a race the winner's file", async () => {
    const path = join(state, 'file');
    const loser = await keepOnce(path, () => keepOnce(path, () => 'first').then(() => 'second'));
    expect([loser, readFileSync(path, 'utf8'), readdirSync(state)]).to.eql(['first', 'first', ['file']]);
  });

  it('refuses a file that is damaged or newer, and leaves it as it is', async () => {
    for (const [name, text, message] of [
      ['sleep-key', '', /sleep-key is damaged\. .* sessions that sleep are then lost\.$/],
      ['sleep-key', FIXTURE.replace('1e1f', '1e1e'), /sleep-key is damaged/],
      ['sleep-key', FIXTURE.slice(0, -3), /sleep-key is damaged/],
      ['sleep-key', FIXTURE.replace('key 1', 'key 2'), /sleep-key is of a newer format/],
      ['listener.pem', 'nothing', /listener\.pem is damaged\. .* clients then need a new pin\.$/],
    ] as const) {
      writeFileSync(join(state, 'sleep-key'), FIXTURE);
      writeFileSync(join(state, name), text);
      expect(await refusal()).to.match(message);
      expect(readFileSync(join(state, name), 'utf8')).to.equal(text);
    }
  });

  it('says what is wrong with a key that is no file', async () => {
    mkdirSync(join(state, 'sleep-key'));
    expect(await refusal()).to.match(/^Cannot use \S+sleep-key: it is no small file\.$/);
  });

  for (const [flags, message] of [
    ['127.0.0.1:0 --state DIR', /^--state needs --sleep\.$/],
    ['127.0.0.1:0 --sleep 5', /^--sleep needs --state\.$/],
    ['127.0.0.1:0 --state DIR --sleep 0.5', /^--sleep takes seconds from 1 /],
    ['127.0.0.1:0 --state DIR --sleep 5 --inactivity 5', /^--inactivity must be longer than --sleep/],
    ['tcp://127.0.0.1:0 --state DIR --sleep 5', /^--sleep needs a udp:\/\/ URL\.$/],
  ] as const) {
    it(`refuses "listen ${flags}", and writes nothing`, async () => {
      expect(await refusalOf(`listen ${flags.replace('DIR', state)}`)).to.match(message);
      expect(readdirSync(state)).to.eql([]);
    });
  }
});
