import { expect } from 'chai';
import { firstValueFrom, NEVER, Subject } from 'rxjs';
import { dtlsServer } from '../../index.js';
import { fileHandoverStore } from '../../stores/file.js';
import { udpListen } from '../../transports/udp.js';
import { LiveEndpoint, ourClient } from '../interop/support/ours.js';
import { scratchFile } from '../interop/support/scratch.js';
import { LOOPBACK } from '../interop/support/sockets.js';
import { tearDown } from '../interop/support/teardown.js';
import { requireNamespaces, routedPath } from '../support/namespaces.js';
import { PSK } from '../support/world.js';
import { echo, first, listen, numbered, peerAt, requireTunedPlatform } from './udp-support.js';

const DIALLER = new URL('udp-dialler.ts', import.meta.url);
const SENDER = new URL('udp-sender.ts', import.meta.url);
const HOSTS = ['127.0.0.2', '127.0.0.3'];

describe('a tuned listener on a wildcard address', () => {
  before(requireTunedPlatform);
  afterEach(tearDown);

  for (const host of ['0.0.0.0', '::']) {
    describe(host, () => {
      it('answers each datagram of a batch from the address that it was sent to', async () => {
        const { link } = await listen({ host });
        const peer = await peerAt();
        echo(link);
        for (const host of HOSTS) peer.send(numbered(1), { host, port: link.local.port });
        expect(await peer.sources(2)).to.deep.equal(HOSTS);
      });

      it('sends and probes from there later, whoever has been heard since', async () => {
        const { link } = await listen({ host });
        const peers = [await peerAt(), await peerAt()];
        peers.forEach((peer, index) => peer.send(numbered(1), { host: HOSTS[index], port: link.local.port }));
        const [{ from }] = await first(2, link.datagrams);
        await new Promise(setImmediate);
        link.send(Buffer.of(1), from);
        link.unfragmented()(Buffer.of(2), from);
        expect(await peers[0].sources(2)).to.deep.equal([HOSTS[0], HOSTS[0]]);
      });

      it("answers a copy of the sender's address from there too", async () => {
        const { link } = await listen({ host });
        const peer = await peerAt();
        link.datagrams.subscribe(({ data, from }) => link.send(data, { ...from }));
        peer.send(numbered(1), { host: HOSTS[0], port: link.local.port });
        expect(await peer.sources(1)).to.deep.equal([HOSTS[0]]);
      });
    });
  }

  it('gets answers to its heartbeats from clients that hear only the address that they dialled', async () => {
    const server = new LiveEndpoint(udpListen({ port: 0 }), dtlsServer, { psk: PSK });
    const { port } = await server.bound();
    for (const host of HOSTS) {
      await ourClient({ host, port, localHost: LOOPBACK }, { psk: PSK }).established();
    }
    await server.until(() => server.sessions.length === 2);
    for (const session of server.sessions) await firstValueFrom(session.ping());
  });

  for (const connectionId of [false, true]) {
    it(`learns that address again from a session that was handed over (Connection ID: ${connectionId})`, async () => {
      const [store, when] = [fileHandoverStore(`${scratchFile()}.state`), new Subject()];
      const serve = (port, when) =>
        new LiveEndpoint(udpListen({ port }), dtlsServer, {
          psk: PSK,
          connectionId,
          handover: { store, keys: [new Uint8Array(32)], when },
        });
      const old = serve(0, when);
      const { port } = await old.bound();
      const clients = HOSTS.map((host) =>
        ourClient({ host, port, localHost: LOOPBACK }, { psk: PSK, connectionId }),
      );
      // A heartbeat's answer shows that nothing of the handshake is still on its way.
      for (const client of clients) await firstValueFrom((await client.established()).ping());
      when.next();
      await old.until(() => old.completed);

      const next = serve(port, NEVER);
      await next.until(() => next.sessions.length === 2);
      for (const { session } of clients) await firstValueFrom(session.ping());
      for (const session of next.sessions) await firstValueFrom(session.ping());
    });
  }

  describe('in a network', () => {
    before(requireNamespaces);

    /** Gives a function that has the server send and probe, and gives the sources of the two. */
    async function dial(path, end, from, to, host = '::') {
      const server = path.server.node(SENDER, ['listen', host]);
      await server.prints('open');
      const client = end.node(DIALLER, [from, to]);
      client.write('\n');
      await server.prints('got 1.');
      let size = 10;
      return async () => {
        const sizes = [++size, ++size];
        server.write(`[["send", ${sizes[0]}], ["probe", ${sizes[1]}]]\n`);
        const lines = await Promise.all(
          sizes.map((size) => client.prints(new RegExp(`${size} from (.*)\\.\n`))),
        );
        expect(server.output).not.to.include('fault');
        return lines.map(([, source]) => source);
      };
    }

    // The system never chooses a deprecated IPv6 address, or the second IPv4 one.
    for (const [family, second, flags] of [
      ['ipv4', '198.51.100.9', ''],
      ['ipv6', '2001:db8:2::9', 'nodad preferred_lft 0'],
    ]) {
      it(`sends from a second ${family} address, and from the first once that is gone`, async () => {
        const path = await routedPath();
        await path.server.shell(`ip address add ${second} dev eth0 ${flags}`);
        await path.router.shell(`ip neighbour add ${second} lladdr 02:00:00:00:02:02 dev server`);
        const sources = await dial(path, path.client, path.client[family], second);
        expect(await sources()).to.deep.equal([second, second]);
        await path.server.shell(`ip address del ${second}/${family === 'ipv4' ? 32 : 128} dev eth0`);
        expect(await sources()).to.deep.equal([path.server[family], path.server[family]]);
      });
    }

    for (const [title, from, to, source, host] of [
      ['a link-local address', 'fe80::1%server', 'fe80::9%server', 'fe80::9%server'],
      ['a link-local address from a global one', '2001:db8:2::1', 'fe80::9%server', 'fe80::9%server'],
      ['a broadcast', '198.51.100.1', '255.255.255.255', '198.51.100.2'],
      // Linux gives a dual-stack socket none of these.
      ['an IPv4 multicast', '198.51.100.1', '224.0.0.1', '198.51.100.2', '0.0.0.0'],
      ['an IPv6 multicast', '2001:db8:2::1', 'ff02::1%server', '2001:db8:2::2'],
    ]) {
      it(`answers ${title}`, async () => {
        const path = await routedPath();
        await path.router.shell('ip address add fe80::1/64 dev server nodad');
        await path.server.shell('ip address add fe80::9/64 dev eth0 nodad preferred_lft 0');
        const sources = await dial(path, path.router, from, to, host);
        expect(await sources()).to.deep.equal([source, source]);
      });
    }
  });
});
