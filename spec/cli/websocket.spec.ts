import { expect } from 'chai';
import { createPrivateKey } from 'node:crypto';
import { NEVER } from 'rxjs';
import { parseArguments } from '../../cli/arguments.js';
import { explain } from '../../cli/report/explain.js';
import { UsageError } from '../../cli/usage/failure.js';
import { issue } from '../support/pki.js';
import { client, useResources } from '../transports/websocket-support.js';
import { expectFailure, file, jsonLines, listen, pingOnce, PSK, run, start, useCommand } from './support.js';

async function serving(...args: string[]) {
  const server = start(args);
  const [, address] = await server.waitFor('stderr', /^listening on (\S+)\n/m);
  return { ...server, address };
}

async function expectEcho(url: string, ...flags: string[]) {
  const connect = start(['connect', url, ...PSK, ...flags]);
  connect.child.stdin.write('hello\n');
  await connect.waitFor('stdout', /^hello\n$/);
  return connect;
}

describe('the command over a WebSocket', () => {
  useCommand();
  useResources();
  let device, cert, key;

  before(async () => {
    device = await listen([...PSK, '--echo']);
    const issued = await issue(undefined);
    [cert, key] = [file('relay.pem', issued.cert), file('relay.key', issued.key)];
  });

  it('tunnels to a UDP server, and a client tells why it ended', async () => {
    const tunnel = await serving('tunnel', 'ws://127.0.0.1:0', '--to', `udp://${device.url}`);
    const connect = await expectEcho(`ws://${tunnel.address}`);
    const { code, stderr } = await tunnel.stop();
    expect(code).to.equal(0);
    expect(stderr).to.include(`relayed to ${device.url}`);
    const ended = await connect.exited;
    expect(ended.code).to.equal(1);
    expect(ended.stderr).to.include('status 1001: "The server is shutting down"');
  });

  it('tunnels over wss:// to named targets, for the origins and within the limits given', async () => {
    const flags = `--to lamp=${device.url} --wss-cert ${cert} --wss-key ${key} --allow-origin https://app.test --max-frame 999 --json`;
    const tunnel = await serving('tunnel', 'wss://127.0.0.1:0/dtls', ...flags.split(' '));
    const url = `wss://${tunnel.address}/dtls/lamp`;
    const [trusting, wary] = await Promise.all([
      // A hello with a post-quantum share fills its datagrams.
      pingOnce(url, ...PSK, '--wss-ca', cert, '--mtu', '999'),
      pingOnce(url, ...PSK, '--ca', cert),
    ]);
    expect(trusting.code).to.equal(0);
    expectFailure(wary, 1, /Cannot reach wss:.*certificate/);
    await device.waitFor('stderr', /closed by the peer/);

    const page = (origin) => client(url, { origin, rejectUnauthorized: false }).ask(Buffer.alloc(1000));
    expect(await page('https://app.test')).to.match(/^1009/);
    expect(await page('https://other.test')).to.match(/^1008/);
    const types = jsonLines((await tunnel.stop()).stdout).map(({ type }) => type);
    expect(types).to.eql(['listening', 'opened', 'closed', 'opened', 'closed', 'refused']);
  });

  it('listens on wss:// itself', async () => {
    const server = await serving(
      'listen',
      'wss://127.0.0.1:0/a',
      ...PSK,
      '--echo',
      '--wss-cert',
      cert,
      '--wss-key',
      key,
    );
    const connect = await expectEcho(`wss://${server.address}/a?b`, '--wss-ca', cert);
    expect((await server.stop()).code).to.equal(0);
    expect((await connect.exited).stderr).to.include('closed by the peer');
  });

  for (const [command, ...flags] of [
    ['listen', ...PSK],
    ['tunnel', '--to', '127.0.0.1'],
  ]) {
    it(`${command} decrypts its key for wss://, and never repeats a passphrase`, async () => {
      const issued = await issue(undefined);
      const encryption = {
        type: 'pkcs8',
        format: 'pem',
        cipher: 'aes-128-cbc',
        passphrase: 'sesame',
      } as const;
      const locked = file('locked.pem', `${issued.cert}\n${createPrivateKey(issued.key).export(encryption)}`);
      const args = [command, 'wss://127.0.0.1:0', ...flags, '--wss-cert', locked, '--wss-passphrase-file'];
      await serving(...args, file('passphrase', 'sesame\n'));
      expectFailure(await run([...args, 'sesame']), 1, /Cannot read --wss-passphrase-file: /);
    });
  }

  it('holds clients to --inactivity and --max-connections, and names the flag for a refused page', async () => {
    const limits = '--inactivity 1 --max-connections 1 --max-unsent 9999'.split(' ');
    const tunnel = await serving('tunnel', 'ws://127.0.0.1:0', '--to', device.url, ...limits);
    const url = `ws://${tunnel.address}`;
    const quiet = client(url);
    await quiet.opened;
    expect(await client(url).closed).to.equal('1013 Too many clients');
    expect(await quiet.closed).to.equal('1008 Inactive for too long');
    client(url, { origin: 'https://other.test' });
    await tunnel.waitFor('stderr', /The origin https:\/\/other.test is not listed with --allow-origin/);
  });

  it('measures no path MTU', async () => {
    expectFailure(await run(['mtu', `ws://${device.url}`, ...PSK]), 2, /needs a udp:.*a WebSocket hides/);
  });

  for (const [line, message] of [
    ['tunnel ws://127.0.0.1:0', /needs --to/],
    ['tunnel 127.0.0.1:0 --to 127.0.0.1', /needs a ws:\/\/ or wss:\/\/ URL/],
    ['tunnel ws://127.0.0.1:0 --to ws://127.0.0.1', /--to takes a udp/],
    ['tunnel ws://127.0.0.1:0 --to 127.0.0.1 --to a=127.0.0.1', /its own name/],
    ['tunnel ws://127.0.0.1:0 --to 127.0.0.1 --wss-cert a', /--wss-cert needs a wss/],
    ['tunnel ws://127.0.0.1:0 --to 127.0.0.1 --allow-origin app.test', /^--allow-origin must name origins/],
    ['tunnel ws://127.0.0.1:0/?a --to 127.0.0.1', /takes no query/],
    ['tunnel wss://127.0.0.1:0 --to 127.0.0.1', /needs --wss-cert/],
    ['listen ws://127.0.0.1:0 --wss-passphrase-file a', /--wss-passphrase-file needs a wss/],
    ['listen wss://127.0.0.1:0', /needs --wss-cert/],
    ['listen 127.0.0.1:0 --allow-origin *', /--allow-origin needs a ws/],
    ['connect ws://127.0.0.1 --wss-ca a', /--wss-ca needs a wss/],
  ] as const) {
    it(`refuses "${line}"`, async () => {
      const { command, endpoint, flags } = parseArguments(line.split(' '));
      const error = await command.run({ endpoint, flags, stop: NEVER }).catch((one) => explain(one, flags));
      expect(error).to.be.instanceOf(UsageError).with.property('message').that.matches(message);
    });
  }
});
