import { expect } from 'chai';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { firstValueFrom, ReplaySubject } from 'rxjs';
import sinon from 'sinon';
import { DtlsError } from '../../lib/base/errors.js';
import { udpConnect, udpListen } from '../../transports/udp.js';
import { loadLibc } from '../../transports/udp/libc.js';
import { createProber } from '../../transports/udp/prober.js';
import { Program } from '../interop/support/program.js';
import { boundSocket, freePort, LOOPBACK } from '../interop/support/sockets.js';
import { onTeardown, tearDown } from '../interop/support/teardown.js';
import { requireNamespaces, routedPath } from '../support/namespaces.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const SENDER = 'spec/transports/udp-sender.ts';

const send = (size) => ['send', size];
const probe = (size) => ['probe', size];

async function start(end, role, host) {
  const program = end.node(join(ROOT, SENDER), [role, host]);
  await program.prints('open');
  return program;
}

let lastMarker = 0;

/** Gives the sizes that arrive. The path keeps order, so what has not come before a marker is lost. */
async function deliver(from, to, steps, afterMarker = []) {
  const marker = ++lastMarker;
  const seen = to.output.length;
  from.write(`${JSON.stringify([...steps, send(marker), ...afterMarker])}\n`);
  await to.prints(`got ${marker}.`);
  return [...to.output.slice(seen).matchAll(/got (\d+)/g)].map(([, size]) => Number(size)).slice(0, -1);
}

async function linked(options, family = 'ipv4', listenOn = undefined) {
  const path = await routedPath(options);
  const [server, client] = await Promise.all([
    start(path.server, 'listen', listenOn ?? path.server[family]),
    start(path.client, 'connect', path.server[family]),
  ]);
  await deliver(client, server, []);
  return { path, client, server };
}

/** No fault, no warning, and nothing that keeps the process alive. */
async function expectQuietExit(program) {
  program.endInput();
  expect(await program.exited()).to.equal(0);
  expect(program.output.replace(/^got .*\n/gm, '')).to.equal('open\n');
}

async function open(transport) {
  const links = new ReplaySubject(1);
  const subscription = transport.subscribe(links);
  onTeardown(() => subscription.unsubscribe());
  return { link: await firstValueFrom(links), close: () => subscription.unsubscribe() };
}

describe('unfragmented sending over UDP', () => {
  afterEach(tearDown);
  afterEach(() => sinon.restore());

  before(function () {
    if (process.platform !== 'linux') this.skip();
  });

  describe('through a router', () => {
    before(requireNamespaces);

    for (const [name, family, listenOn, fits] of [
      ['IPv4', 'ipv4', undefined, 1372],
      ['IPv6', 'ipv6', undefined, 1352],
      ['IPv4 with a dual-stack server', 'ipv4', '::', 1372],
    ]) {
      for (const icmp of [true, false]) {
        it(`passes ${fits} bytes and no more on ${name}, ${icmp ? 'with' : 'without'} ICMP`, async () => {
          const { path, client, server } = await linked({ mtu: 1400, icmp }, family, listenOn);
          // The second oversized probe meets a kernel that may have learnt the MTU, and could fragment.
          const probes = [fits + 1, fits, fits + 1, 4000, fits].map(probe);
          // IPv6 routers do not fragment, so there a large datagram depends on ICMP.
          const large = family === 'ipv4' || icmp ? [4000] : [];

          for (const [from, to] of [
            [client, server],
            [server, client],
          ]) {
            expect(await deliver(from, to, probes)).to.eql([fits, fits]);
            expect(await deliver(from, to, [send(4000)])).to.eql(large);
          }
          const route = await path.client.shell(`ip route get ${path.server[family]}`);
          expect(route.includes('mtu 1400'), route).to.equal(icmp);
          await Promise.all([client, server].map(expectQuietExit));
        });
      }

      it(`finds a path that has grown on ${name}, whatever the kernel has cached`, async () => {
        const { path, client, server } = await linked({ mtu: 1400 }, family, listenOn);
        const bothWays = async (size) => [
          ...(await deliver(client, server, [probe(size)])),
          ...(await deliver(server, client, [probe(size)])),
        ];
        expect(await bothWays(fits + 100)).to.eql([]);
        await path.setMtu(1500);
        expect(await bothWays(fits + 100)).to.eql([fits + 100, fits + 100]);
      });
    }

    for (const [family, headers] of [
      ['ipv4', 28],
      ['ipv6', 48],
    ]) {
      it(`gives each direction of an asymmetric ${family} path its own limit`, async () => {
        const { client, server } = await linked({ mtu: { toServer: 1300, toClient: 1450 } }, family);
        const sizes = [1300, 1301, 1450, 1451].map((mtu) => mtu - headers);
        expect(await deliver(client, server, sizes.map(probe))).to.eql(sizes.slice(0, 1));
        expect(await deliver(server, client, sizes.map(probe))).to.eql(sizes.slice(0, 3));
      });
    }

    it('passes 548 bytes and no more through an MTU of 576', async () => {
      const { client, server } = await linked({ mtu: 576 });
      expect(await deliver(client, server, [549, 548, 549].map(probe))).to.eql([548]);
    });

    it('reaches a link-local peer through its zone', async () => {
      const path = await routedPath();
      await path.router.shell('ip address add fe80::1/64 dev server nodad');
      const [router, server] = await Promise.all([
        start(path.router, 'listen', '::'),
        start(path.server, 'connect', 'fe80::1%eth0'),
      ]);
      await deliver(server, router, []);
      expect(await deliver(router, server, [1453, 1452].map(probe))).to.eql([1452]);
    });

    it('keeps the datagrams between an oversized probe and the close, in order', async () => {
      const { client, server } = await linked({ mtu: 1400 });
      const steps = [probe(1373), send(1000), send(1001), probe(1373)];
      expect(await deliver(client, server, steps, [['close']])).to.eql([1000, 1001]);
      await expectQuietExit(client);
    });

    it('reports no fault for an ICMP error that arrives while it is idle', async () => {
      const { path, client, server } = await linked({ mtu: 1400 });
      expect(await deliver(client, server, [], [probe(1373)])).to.eql([]);
      await path.client.shell(`until ip route get ${path.server.ipv4} | grep -q 'mtu 1400'; do :; done`);
      await deliver(server, client, []);
      await expectQuietExit(client);
    });

    it('lets no probe wait behind a full socket and leave fragmented', async () => {
      const { path, client, server } = await linked({ mtu: 1400 });
      await path.client.shell('tc qdisc add dev eth0 root tbf rate 4mbit burst 2k limit 1m');
      const burst = Array(150).fill(1000);
      const steps = [probe(1373), ...burst.map(send), probe(1373), probe(4000), send(4001)];
      expect(await deliver(client, server, steps)).to.eql([...burst, 4001]);
      await expectQuietExit(client);
    });
  });

  describe('on loopback', () => {
    const dial = (port) => open(udpConnect({ host: LOOPBACK, port }));
    const listen = () => open(udpListen({ host: LOOPBACK, port: 0 }));

    it('sends the bytes of a view, with one function for the life of the socket', async () => {
      const peer = await boundSocket();
      const { link } = await dial(peer.address().port);
      expect(link.unfragmented()).to.equal(link.unfragmented());
      link.unfragmented()(Uint8Array.of(1, 2, 3, 4).subarray(1, 3), link.remote);
      expect([...(await once(peer, 'message'))[0]]).to.eql([2, 3]);
    });

    it('leaves the descriptor alone once the socket is closed', async () => {
      const { link, close } = await dial((await boundSocket()).address().port);
      const sendProbe = link.unfragmented();
      const calls = sinon.spy(loadLibc(Error), 'getOption');
      sendProbe(Uint8Array.of(1), link.remote);
      expect(calls.called).to.be.true;
      calls.resetHistory();
      close();
      sendProbe(Uint8Array.of(1), link.remote);
      link.send(Uint8Array.of(1), link.remote);
      expect(calls.called).to.be.false;
    });

    it('sends an ordinary datagram again if "too big" came just before it', async () => {
      const peer = await boundSocket();
      const { link } = await dial(peer.address().port);
      link.unfragmented();
      const tooBig = Object.assign(new Error('send EMSGSIZE'), { code: 'EMSGSIZE' });
      sinon.stub(Object.getPrototypeOf(peer), 'send').callThrough().onFirstCall().yieldsAsync(tooBig);
      link.send(Uint8Array.of(7), link.remote);
      expect([...(await once(peer, 'message'))[0]]).to.eql([7]);
    });

    it('still reports an ordinary datagram that UDP cannot hold', async () => {
      const { link } = await dial((await boundSocket()).address().port);
      link.unfragmented();
      link.send(new Uint8Array(70_000), link.remote);
      expect(await firstValueFrom(link.faults)).to.have.property('code', 'EMSGSIZE');
    });

    it('still reports a closed port', async () => {
      const { link } = await dial(await freePort());
      link.unfragmented()(Uint8Array.of(1), link.remote);
      link.unfragmented()(new Uint8Array(70_000), link.remote);
      expect(await firstValueFrom(link.faults)).to.have.property('code', 'ECONNREFUSED');
    });

    it('reports a probe to something that is no IP address', async () => {
      const { link } = await listen();
      link.unfragmented()(Uint8Array.of(1), { host: 'localhost', port: link.local.port });
      expect(await firstValueFrom(link.faults)).to.have.property('code', 'EINVAL');
    });

    describe('throws, with the reason,', () => {
      const expectRefusal = (action, reason) =>
        expect(action).to.throw(DtlsError, reason).with.property('code', 'transport_failed');

      it('on a closed socket', async () => {
        const { link, close } = await listen();
        close();
        expectRefusal(link.unfragmented, 'closed');
      });

      it('on another system', async () => {
        const { link } = await listen();
        sinon.stub(process, 'platform').value('darwin');
        expectRefusal(link.unfragmented, 'Linux only, and this is darwin');
      });

      it('without a descriptor', () => {
        expectRefusal(() => createProber({}, 4, sinon.fake()), 'descriptor');
      });

      it('if the system refuses the option', async () => {
        const { link } = await listen();
        sinon.stub(loadLibc(Error), 'setOption').throws(new Error('setsockopt ENOPROTOOPT'));
        expectRefusal(link.unfragmented, 'ENOPROTOOPT');
      });

      it('without koffi, which ordinary sending does not need', async () => {
        const copy = mkdtempSync(join(tmpdir(), 'without-koffi-'));
        onTeardown(() => rmSync(copy, { recursive: true }));
        for (const path of ['package.json', 'lib', 'transports', SENDER]) {
          cpSync(join(ROOT, path), join(copy, path), { recursive: true });
        }
        mkdirSync(join(copy, 'node_modules'));
        for (const path of ['node_modules/rxjs', 'node_modules/@noble']) {
          symlinkSync(join(ROOT, path), join(copy, path));
        }
        const peer = await boundSocket();
        const args = ['--import=tsx', join(copy, SENDER), 'connect', LOOPBACK, peer.address().port];
        const program = new Program(process.execPath, args, { NODE_PATH: '' });

        program.write(`${JSON.stringify([send(1)])}\n`);
        await once(peer, 'message');
        program.write(`${JSON.stringify([probe(1)])}\n`);
        await program.prints(/DtlsError: .*koffi did not load.*"npm install koffi"/);
      });
    });
  });
});
