import { expect } from 'chai';
import { tearDown } from '../interop/support/teardown.js';
import { requireNamespaces, routedPath } from '../support/namespaces.js';
import { describeOver, dial, expectEcho, listen, NAME, PORT, start } from './dialling-support.js';

/** The client knows the server by a name that has both of its addresses. */
async function namedPath() {
  const path = await routedPath({ mtu: 1500 });
  path.client.resolves(NAME, [path.server.ipv4, path.server.ipv6]);
  return path;
}

const dropIpv4 = (end) => end.shell('ip -4 address flush dev eth0');
const dropIpv6 = (end) => end.shell('ip -6 route del default');
const swallow = (router, address) => router.shell(`ip route add blackhole ${address}`);

describe('a name with several addresses', () => {
  before(requireNamespaces);
  afterEach(tearDown);

  for (const transport of ['udp', 'tcp', 'sctp', 'webSocket']) {
    describeOver(transport, () => {
      async function expectReach(client, host) {
        const device = dial(client, transport, { host: NAME });
        await expectEcho(device, 'hello');
        expect(device.output).to.include(`connected to ${transport === 'webSocket' ? NAME : host}.`);
      }

      it('connects the first time from a host that has only IPv6', async () => {
        const { client, server } = await namedPath();
        await Promise.all([dropIpv4(client), listen(server, transport)]);
        await expectReach(client, server.ipv6);
      });

      it('connects the first time to a server that listens only on IPv6', async () => {
        const { client, server } = await namedPath();
        await listen(server, transport, { host: server.ipv6 });
        await expectReach(client, server.ipv6);
      });

      it('connects the first time though the network swallows IPv4', async () => {
        const { client, router, server } = await namedPath();
        await Promise.all([swallow(router, server.ipv4), listen(server, transport)]);
        await expectReach(client, server.ipv6);
      });

      it('names the failure of each address when none can be reached', async () => {
        const { client, server } = await namedPath();
        await Promise.all([dropIpv4(client), dropIpv6(client)]);
        const [failure] = await dial(client, transport, { host: NAME }).prints(/failed transport_failed.*\n/);
        expect(failure).to.include(server.ipv4).and.include(server.ipv6).and.include('ENETUNREACH');
      });

      it('listens on the address which its host has', async () => {
        const { client, server } = await routedPath();
        server.resolves(NAME, [client.ipv6, client.ipv4, server.ipv6]);
        const listener = await listen(server, transport, { host: NAME });
        await listener.prints(`listening on ${server.ipv6}.`);
      });
    });
  }

  it('does not hide a refusal over TCP behind a family that the host lacks', async () => {
    const { client } = await namedPath();
    await dropIpv6(client);
    const [failure] = await dial(client, 'tcp', { host: NAME }).prints(/failed .*\n/);
    expect(failure).to.include('(ECONNREFUSED)').and.include('ENETUNREACH');
  });

  it('does not give up a slow WebSocket for a family that the host lacks', async () => {
    const { client, router, server } = await routedPath();
    const rival = '2001:db8:2::99';
    // The system ranks an address that it has no route to last.
    client.resolves(NAME, [server.ipv4, rival]);
    await Promise.all([dropIpv6(client), swallow(router, server.ipv4), listen(server, 'webSocket')]);
    const device = dial(client, 'webSocket', { host: NAME, connectTimeout: 80_000 });
    await client.shell("until ss -Htni state syn-sent | grep -q 'retrans:'; do sleep 0.05; done");
    await router.shell(`ip route del blackhole ${server.ipv4}`);
    await expectEcho(device, 'hello');
  });

  it('is reached over IPv6 behind many silent IPv4 addresses, from a fixed port', async () => {
    const { client, router, server } = await routedPath();
    const silent = Array.from({ length: 8 }, (_, index) => `198.51.100.${130 + index}`);
    client.resolves(NAME, [...silent, server.ipv6]);
    await Promise.all([swallow(router, '198.51.100.128/25'), listen(server, 'udp')]);
    await expectEcho(dial(client, 'udp', { host: NAME, localPort: 7000 }), 'hello');
  });

  it('is reached at its second IPv4 address, from a fixed port', async () => {
    const { client, router, server } = await routedPath();
    client.resolves(NAME, ['198.51.100.130', server.ipv4]);
    await Promise.all([swallow(router, '198.51.100.130'), listen(server, 'udp')]);
    await expectEcho(dial(client, 'udp', { host: NAME, localPort: 7000 }), 'hello');
  });

  it('keeps one UDP socket once an address has answered', async () => {
    const { client, server } = await namedPath();
    await listen(server, 'udp', { host: server.ipv6 });
    await expectEcho(dial(client, 'udp', { host: NAME }), 'hello');
    expect((await client.shell('ss -Huan')).trim().split('\n')).to.have.length(1);
  });

  for (const [title, spoil] of [
    ['has only IPv6', ({ client }) => dropIpv4(client)],
    ['finds IPv4 silent', ({ router, server }) => swallow(router, server.ipv4)],
  ]) {
    it(`serves the first client of a tunnel that ${title}`, async () => {
      const path = await namedPath();
      await Promise.all([spoil(path), listen(path.server, 'udp')]);
      const options = { host: '::1', port: PORT, to: { host: NAME, port: PORT } };
      await start(path.client, 'webSocketTunnel', options).prints('listening');
      await expectEcho(dial(path.client, 'webSocket', { host: '::1' }), 'hello');
    });
  }
});
