import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { NEVER } from 'rxjs';
import { parseArguments } from '../../cli/arguments.js';
import { UsageError } from '../../cli/usage/failure.js';
import { expectFailure, pingOnce, PSK, run, start, useCommand } from './support.js';

/** More than the buffers of pipes and sockets hold. */
const LARGE = randomBytes(48 * 2 ** 20);
const PIECE = 65_536;

const INPUTS = {
  tcp: Buffer.concat([Buffer.alloc(100_000, 'no newline'), LARGE]),
  sctp: Buffer.from(LARGE.toString('hex', 0, 2 ** 22).replace(/.{1,8000}/g, '$&\n')),
};

async function listen(scheme: string, ...flags: string[]) {
  const server = start(['listen', `${scheme}://127.0.0.1:0`, ...PSK, ...flags]);
  const [, address] = await server.waitFor('stderr', /^listening on (\S+)\n/m);
  return { ...server, url: `${scheme}://${address}` };
}

/** Writes until a piece has stayed unread for longer than `connect` waits for late answers. Gives all it wrote. */
async function feedUntilStalled(stdin, input: Buffer) {
  for (let end = PIECE; end < input.length; end += PIECE) {
    if (stdin.write(input.subarray(end - PIECE, end))) continue;
    const drained = once(stdin, 'drain', { signal: AbortSignal.timeout(1_200) });
    if (!(await drained.catch(() => false))) return input.subarray(0, end);
  }
  expect.fail('Nothing held stdin back');
}

describe('the command over a reliable transport', () => {
  useCommand();

  for (const [scheme, protocol] of [
    ['tcp', 'TLS'],
    ['sctp', 'DTLS'],
  ]) {
    describe(`${scheme}://`, () => {
      it(`pings over ${protocol}`, async () => {
        const server = await listen(scheme);
        const { code, stdout, stderr } = await pingOnce(server.url, ...PSK);
        expect(code, stderr).to.equal(0);
        expect(stdout).to.include('1 sent, 1 answered');
        expect(stderr).to.match(new RegExp(`connected: ${protocol} 1\\.\\d`));
        await server.waitFor('stderr', /closed by the peer/);
        expect((await server.stop()).code).to.equal(0);
      });

      it('echoes a large input whole, and lets a stalled stdout hold stdin back', async () => {
        const server = await listen(scheme, '--echo', '--quiet');
        const client = start(['connect', server.url, ...PSK]);
        client.child.stdout.pause();
        await client.waitFor('stderr', /connected/);
        const sent = await feedUntilStalled(client.child.stdin, INPUTS[scheme]);
        client.child.stdin.end();
        client.child.stdout.resume();
        const { code, bytes, stderr } = await client.exited;
        expect(code, stderr).to.equal(0);
        expect(bytes.equals(sent)).to.equal(true);
      });

      for (const [line, pattern] of [
        [
          `connect ${scheme}://localhost --mtu 1400`,
          `--mtu is for datagrams, and does not apply to ${scheme}://`,
        ],
        [`listen ${scheme}://localhost --cid`, '--cid is for datagrams'],
        [`listen ${scheme}://localhost --allow-origin *`, '--allow-origin needs a ws://'],
        [`ping ${scheme}://localhost/path`, 'The URL must be like'],
        [`mtu ${scheme}://localhost`, 'mtu needs a udp:// URL'],
        [`tunnel ${scheme}://localhost --to localhost`, 'tunnel needs a ws://'],
        [`tunnel ws://localhost --to ${scheme}://localhost`, '--to takes a udp:// URL'],
      ]) {
        it(`refuses ${line}`, async () => {
          const attempt = async () => {
            const { command, endpoint, flags } = parseArguments(line.split(' '));
            await command.run({ endpoint, flags, stop: NEVER });
          };
          const error = await attempt().catch((error) => error);
          expect(error).to.be.instanceOf(UsageError);
          expect(error.message).to.include(pattern);
        });
      }
    });
  }

  it("holds a client back while listen's stdout is not read, and drops nothing", async () => {
    const server = await listen('tcp');
    server.child.stdout.pause();
    const client = start(['connect', server.url, ...PSK]);
    await client.waitFor('stderr', /connected/);
    const sent = await feedUntilStalled(client.child.stdin, LARGE);
    client.child.stdin.end();
    server.child.stdout.resume();
    await server.waitFor('stderr', /closed by the peer/);
    expect((await server.stop()).bytes.equals(sent)).to.equal(true);
  });

  it('fails when the server vanishes without close_notify', async () => {
    const server = await listen('tcp');
    const client = start(['connect', server.url, ...PSK, '--quiet']);
    client.child.stdin.write('hello');
    await server.waitFor('stdout', /hello/);
    await server.stop('SIGKILL');
    expectFailure(await client.exited, 1, /close_notify/);
  });

  it('fails at once when the TCP port is closed', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const url = `tcp://127.0.0.1:${server.address().port}`;
    await once(server.close(), 'close');
    expectFailure(await run(['connect', url, ...PSK]), 1, /Cannot reach .*ECONNREFUSED/);
  });
});
