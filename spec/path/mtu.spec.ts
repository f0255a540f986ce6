import { expect } from 'chai';
import { spawnSync } from 'node:child_process';
import { bundledCommand, KEY_HEX, PSK, psk, useCommand } from '../cli/support.js';
import { priority } from '../interop/support/gnutls.js';
import { scratchFile } from '../interop/support/scratch.js';
import { tearDown } from '../interop/support/teardown.js';
import { requireNamespaces, routedPath } from '../support/namespaces.js';

const ENDPOINT = new URL('endpoint.ts', import.meta.url);

const command = (end, ...args) =>
  end.run(process.execPath, [bundledCommand(), ...args, ...PSK], { SSLKEYLOGFILE: '' });

const ours = (end) => command(end, 'listen', ':5684').prints('listening on');

function gnutls(end) {
  const keys = scratchFile(`${psk.identity}:${KEY_HEX}\n`);
  const flags = ['--udp', '--heartbeat', '--port', 5684, '--pskpasswd', keys, ...priority()];
  return end.run('gnutls-serv', flags).prints(/listening on IPv6 .*done/);
}

const queues = Array.from({ length: 3 }, () => Promise.resolve());

/** Starting is what takes CPU time. Few cases do it at once, so that it delays no other's probes. */
function inTurn(start) {
  const started = queues.shift().then(start);
  queues.push(started.catch(() => undefined));
  return started;
}

/** Gives the lines of `rxjs-dtls mtu` that are not status of the session. */
async function measure(serve, family, link) {
  const program = await inTurn(async () => {
    const { client, server } = await routedPath(link);
    await serve(server);
    const program = command(client, 'mtu', family === 'IPv6' ? `[${server.ipv6}]` : server.ipv4);
    await program.prints('connected');
    return program;
  });
  expect(await program.exited(), String(program)).to.equal(0);
  return program.output.replace(/^\S+:5684 .*\n/gm, '');
}

function discoverBothWays(family, link) {
  return inTurn(async () => {
    const path = await routedPath(link);
    const server = path.server.node(ENDPOINT, ['listen', path.server[family]]);
    await server.prints('listening');
    const client = path.client.node(ENDPOINT, ['connect', path.server[family]]);
    await client.prints('connected');
    return { path, client, server };
  });
}

const mtuEvents = ({ output }) => output.match(/(?<=^mtu ).*/gm);

describe('path MTU discovery through a router', function () {
  this.timeout(90_000);
  const cases = [];

  /** A search is mostly waiting, so all the cases run at once, and each test awaits its own. */
  function concurrently(title, run, isPossible = true) {
    if (!isPossible) return void it.skip(title);
    const one = { run };
    cases.push(one);
    it(title, () => one.outcome);
  }

  before(requireNamespaces);
  useCommand();
  before(() => {
    // The last cases take longest.
    for (const one of cases.toReversed()) (one.outcome = one.run()).catch(() => undefined);
  });
  after(async () => {
    // A case whose test was filtered out could otherwise start a program after the teardown.
    await Promise.allSettled(cases.map(({ outcome }) => outcome));
    await tearDown();
  });

  const hasGnutls = Boolean(process.env.CI) || spawnSync('gnutls-serv', ['--version']).status === 0;
  for (const [peer, serve, isPossible] of [
    ['our server', ours, true],
    ['GnuTLS', gnutls, hasGnutls],
  ]) {
    for (const [family, size] of [
      ['IPv4', 1372],
      ['IPv6', 1352],
    ]) {
      for (const icmp of [true, false]) {
        concurrently(
          `finds ${size} on a 1,400-byte ${family} link to ${peer}, ${icmp ? 'with' : 'without'} ICMP`,
          async () => expect(await measure(serve, family, { mtu: 1400, icmp })).to.equal(`${size}\n`),
          isPossible,
        );
      }
    }
  }

  concurrently('finds 548 on a 576-byte link', async () => {
    expect(await measure(ours, 'IPv4', { mtu: 576 })).to.equal('548\n');
  });

  concurrently('gives each side of an asymmetric path its own figure', async () => {
    const { client, server } = await discoverBothWays('ipv4', { mtu: { toServer: 1280, toClient: 1460 } });
    await Promise.all([client.prints('sent'), server.prints('sent')]);
    expect([client, server].map(mtuEvents)).to.eql([['found 1252'], ['found 1432']]);
  });

  // IPv6 routers do not fragment, so without ICMP a message arrives only if it fits.
  concurrently('falls back when the path shrinks into a black hole, and finds the new size', async () => {
    const { path, client, server } = await discoverBothWays('ipv6', { mtu: 1400, icmp: false });
    async function expectDelivery(state) {
      const [, size] = await client.prints(new RegExp(`mtu ${state}\\nsent (\\d+)\\n`));
      await server.prints(`got ${size}\n`);
    }

    await expectDelivery('found 1352');
    await path.setMtu({ toServer: 1280, toClient: 1400 });
    await expectDelivery('reduced 1200');
    await expectDelivery('found 1232');
    expect([client, server].map(mtuEvents)).to.eql([
      ['found 1352', 'reduced 1200', 'found 1232'],
      ['found 1352'],
    ]);
  });
});
