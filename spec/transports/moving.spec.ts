import { expect } from 'chai';
import { tearDown } from '../interop/support/teardown.js';
import { requireNamespaces, routedPath, secondInterface } from '../support/namespaces.js';
import { describeOver, dial, expectEcho, listen, NAME, PORT, start } from './dialling-support.js';

const WITH_ID = { connectionId: true };
const FLAG = { ipv4: '-4', ipv6: '-6' };

/** A path whose client has a second interface, and the ways in which it comes to use that one. */
async function mobilePath(family = 'ipv4') {
  const path = await routedPath({ mtu: 1500 });
  const { client, router } = path;
  const mobile = await secondInterface(path);
  const ip = `ip ${FLAG[family]}`;
  const reroute = (...before) =>
    client.shell(...before, `${ip} route replace default via ${mobile.gateway[family]} dev eth1 onlink`);
  const cutOldPath = () => router.shell(`ip route add blackhole ${client[family]}`);
  const moves = {
    'loses its address': () => reroute(`${ip} address flush dev eth0 scope global`),
    'loses its link': () => reroute('ip link set eth0 down'),
    // As a provider does, the router takes nothing from an address that it has not given out on that link.
    'keeps its address, but must take another route': async () => {
      await router.shell(`${ip} rule add from ${client[family]} blackhole`);
      await cutOldPath();
      await reroute();
    },
  };
  return { ...path, mobile, moves, reroute, move: moves['loses its address'] };
}

async function connect({ client, server }, transport, options, session = {}) {
  const gateway = await listen(server, transport, {}, session);
  const device = dial(client, transport, { host: server.ipv4, ...options }, session);
  await expectEcho(device, 'before');
  return { gateway, device };
}

describe('a device whose own address changes', () => {
  before(requireNamespaces);
  afterEach(tearDown);

  for (const family of ['ipv4', 'ipv6']) {
    for (const how of [
      'loses its address',
      'loses its link',
      'keeps its address, but must take another route',
    ]) {
      it(`goes on over ${family} with a Connection ID, and loses no message, when it ${how}`, async () => {
        const path = await mobilePath(family);
        const { gateway, device } = await connect(path, 'udp', { host: path.server[family] }, WITH_ID);
        await path.moves[how]();
        await expectEcho(device, 'during');
        await expectEcho(device, 'after');
        await gateway.prints(`got after from ${path.mobile[family]}.`);
        expect(gateway.output.match(/got during/g)).to.have.length(1);
        expect((await path.client.shell('ss -Huan')).trim().split('\n')).to.have.length(1);
      });
    }
  }

  it('keeps its localPort, and shows its new address in the link', async () => {
    const path = await mobilePath();
    const { device } = await connect(path, 'udp', { localPort: 7000 }, { ...WITH_ID, protocol: '1.2' });
    await path.move();
    await expectEcho(device, 'after');
    device.signal('SIGUSR2');
    await device.prints(`local ${path.mobile.ipv4} 7000.`);
  });

  it('goes on after a time with no network, whose losses are link faults', async () => {
    const path = await mobilePath();
    const { device } = await connect(path, 'udp', {}, WITH_ID);
    await path.client.shell('ip -4 address flush dev eth0');
    device.write('lost\n');
    await device.prints(/fault E(NETUNREACH|INVAL)/);
    await path.move();
    await expectEcho(device, 'after');
  });

  it('goes on over the other family of the name that it dialled', async () => {
    const path = await mobilePath();
    path.client.resolves(NAME, [path.server.ipv4, path.server.ipv6]);
    const { gateway, device } = await connect(path, 'udp', { host: NAME }, WITH_ID);
    await path.client.shell('ip -4 address flush dev eth0');
    await expectEcho(device, 'after');
    await gateway.prints(`got after from ${path.client.ipv6}.`);
  });

  it('is found again by its heartbeat, if it sends nothing else', async () => {
    const path = await mobilePath('ipv6');
    const session = { ...WITH_ID, heartbeat: { idle: 1000 } };
    const { gateway } = await connect(path, 'udp', { host: path.server.ipv6 }, session);
    await path.move();
    await gateway.prints(`migrated to ${path.mobile.ipv6}.`);
  });

  it('is found again by its path MTU probes', async () => {
    const path = await mobilePath();
    const gateway = await listen(path.server, 'udp', {}, WITH_ID);
    const device = dial(path.client, 'udp', { host: path.server.ipv4 }, { ...WITH_ID, pathMtu: true });
    await device.prints('connected');
    await path.move();
    await gateway.prints(`migrated to ${path.mobile.ipv4}.`);
    expect(device.output).not.to.include('mtu unavailable');
  });

  for (const family of ['ipv4', 'ipv6']) {
    it(`delivers its last message and close_notify over ${family}, if it closes as soon as it has moved`, async () => {
      const path = await mobilePath(family);
      const { gateway, device } = await connect(path, 'udp', { host: path.server[family] }, WITH_ID);
      await path.move();
      device.write('-last\n.\n');
      await gateway.prints(new RegExp(`got -last from ${path.mobile[family]}[^]*closed undefined`));
    });
  }

  it('looks the name up again on a network that has no route to its old addresses', async () => {
    const path = await mobilePath();
    const rename = path.client.resolves(NAME, [path.server.ipv4]);
    const { gateway, device } = await connect(
      path,
      'udp',
      { host: NAME },
      { ...WITH_ID, heartbeat: { idle: 1000 } },
    );
    rename([path.server.ipv6]);
    await path.client.shell('ip -4 address flush dev eth0');
    await gateway.prints(`migrated to ${path.client.ipv6}.`);
    await expectEcho(device, 'after');
  });

  it('stays on a localHost, and goes on when that address is back', async () => {
    const path = await mobilePath();
    const session = { ...WITH_ID, heartbeat: { idle: 1000 } };
    const { gateway, device } = await connect(path, 'udp', { localHost: path.client.ipv4 }, session);
    await path.move();
    await device.prints(/(fault E\w+\n[^]*){2}/);
    await path.client.shell(`ip address add ${path.client.ipv4}/24 dev eth0`);
    await expectEcho(device, 'after');
    expect(gateway.output).not.to.include(path.mobile.ipv4);
  });

  describe('without a Connection ID', () => {
    it('keeps its session while the old address works, though the system prefers another', async () => {
      const path = await mobilePath('ipv6');
      const { gateway, device } = await connect(path, 'udp', { host: path.server.ipv6 });
      await path.reroute();
      device.write('-unanswered\n');
      await path.client.shell('until [ "$(ss -Huan | wc -l)" = 2 ]; do sleep 0.05; done');
      await expectEcho(device, 'after');
      await gateway.prints(`got after from ${path.client.ipv6}.`);
      expect((await path.client.shell('ss -Huan')).trim().split('\n')).to.have.length(1);
    });

    it('has its session again when the old address is back', async () => {
      const path = await mobilePath();
      const { device } = await connect(path, 'udp', {});
      await path.move();
      device.write('lost\n');
      await path.client.shell(`until ss -Huan | grep -q ${path.mobile.ipv4}; do sleep 0.05; done`);
      await path.client.shell(
        'ip link set eth1 down',
        `ip address add ${path.client.ipv4}/24 dev eth0`,
        'ip route replace default via 192.0.2.1',
      );
      await expectEcho(device, 'after');
    });
  });

  it("keeps the sessions of a tunnel's clients", async () => {
    const path = await mobilePath();
    await listen(path.server, 'udp', {}, WITH_ID);
    const options = { host: '::1', port: PORT, to: { host: path.server.ipv4, port: PORT } };
    await start(path.client, 'webSocketTunnel', options).prints('listening');
    const page = dial(path.client, 'webSocket', { host: '::1' }, WITH_ID);
    await expectEcho(page, 'before');
    await path.move();
    await expectEcho(page, 'after');
  });

  for (const transport of ['tcp', 'sctp', 'webSocket']) {
    describeOver(transport, () => {
      it('hears that its connection is gone, without the help of a heartbeat', async () => {
        const path = await mobilePath();
        const { device } = await connect(path, transport, {}, { heartbeat: false });
        await path.move();
        device.write('lost\n');
        await device.prints(/transport_failed.*address has changed from 192.0.2.2 to 203.0.113.2/);
        device.endInput();
        expect(await device.exited()).to.equal(0);
      });

      it('keeps its session while the old address works, though the system prefers another', async () => {
        const path = await mobilePath('ipv6');
        const { device } = await connect(
          path,
          transport,
          { host: path.server.ipv6 },
          { heartbeat: { idle: 1000 } },
        );
        await path.reroute();
        device.write('-unanswered\n');
        await device.prints('liveness alive');
        await expectEcho(device, 'after');
      });
    });
  }
});
