import { expect } from 'chai';
import { interval, pipe, retry, startWith } from 'rxjs';
import { dtlsClient } from 'rxjs-dtls';
import { udpConnect } from 'rxjs-dtls/udp';
import { CLASSICAL } from '../support/versions.js';
import { PROTOCOLS, PSK } from '../support/world.js';
import { describePeer } from './support/meeting.js';
import { nginx, startNginx } from './support/nginx.js';
import { LiveEndpoint } from './support/ours.js';
import { redis, startRedis } from './support/redis.js';
import { script } from './support/script.js';
import { freePort } from './support/sockets.js';

const GATEWAY = new URL('cluster-gateway.ts', import.meta.url);

async function startCluster() {
  const { url } = await startRedis();
  const ports = { a: await freePort(), b: await freePort() };
  async function start(name, port) {
    const gateway = script(GATEWAY, [name, port, url, Buffer.from(PSK.key).toString('hex')]);
    await gateway.prints('listening');
    return gateway;
  }
  const [a, b, proxy] = await Promise.all([
    start('a', ports.a),
    start('b', ports.b),
    startNginx([ports.a, ports.b]),
  ]);
  return { a, b, proxy, restartA: () => start('new-a', ports.a) };
}

/** Repeats `text` until it is echoed, as UDP may lose it, and gives the name of the gateway that answered. */
async function whoEchoes(device, text) {
  const asking = interval(100)
    .pipe(startWith(0))
    .subscribe(() => device.session?.isOpen && device.session.send(text));
  try {
    return (await device.until(() => device.received.find((echo) => echo.endsWith(` ${text}`)))).split(
      ' ',
    )[0];
  } finally {
    asking.unsubscribe();
  }
}

const reconnecting = (options) => pipe(dtlsClient(options), retry());

/** A device for each version. nginx picks a gateway by the source port, so this tries until it gets that one. */
function devicesAt(gateway, { address }, options = {}) {
  async function find(protocol) {
    const settings = { psk: PSK, protocol, connectionId: true, ...CLASSICAL, ...options };
    const device = new LiveEndpoint(udpConnect(address), reconnecting, settings);
    await device.until(() => device.session);
    if ((await whoEchoes(device, 'hello')) === gateway) return device;
    device.stop();
    return find(protocol);
  }
  return Promise.all(PROTOCOLS.map(find));
}

const allEcho = (devices, text) => Promise.all(devices.map((device) => whoEchoes(device, text)));

const times = (count, text) => new RegExp(`(${text}.*){${count}}`, 's');

describePeer({ name: 'nginx and Redis', needs: [...nginx.needs, ...redis.needs] }, 'two gateways', () => {
  it('after kill -9 of one, its devices notice by heartbeat and resume on the other', async () => {
    const { a, proxy } = await startCluster();
    const impatient = { handshakeTimeout: 300, retransmission: { initial: 300, max: 300, limit: 2 } };
    const devices = await devicesAt('a', proxy, impatient);

    a.signal('SIGKILL');
    // Only now, so that a busy machine cannot have a live gateway found dead.
    for (const { session } of devices) session.idle = 1000;
    await Promise.all(devices.map((device) => device.until(() => device.sessions[1])));

    expect(await allEcho(devices, 'again')).to.eql(['b', 'b']);
    for (const [index, { sessions, closings }] of devices.entries()) {
      expect(closings[0].reason).to.equal('dead');
      expect(sessions[0].negotiated).to.include({ resumed: false });
      expect(sessions[1].negotiated).to.include({ resumed: true, protocol: PROTOCOLS[index] });
    }
  });

  it('after a graceful restart of one, echoes go on and no device handshakes again', async () => {
    const { a, proxy, restartA } = await startCluster();
    const devices = [...(await devicesAt('a', proxy)), ...(await devicesAt('b', proxy))];

    a.signal('SIGTERM');
    expect(await a.exited()).to.equal(0);

    // After these ICMP errors, nginx passes the two devices no answer until it is reloaded.
    for (const { session } of devices.slice(0, 2)) session.send('lost');
    await proxy.program.prints(times(2, 'Connection refused'));
    const successor = await restartA();
    await proxy.reload();

    expect(await allEcho(devices, 'again')).to.eql(['new-a', 'new-a', 'b', 'b']);
    await successor.prints(times(2, 'migrated'));
    expect(successor.output).to.match(times(2, 'imported')).and.not.include('handshake');
    for (const { sessions, links, closings } of devices) {
      expect([sessions.length, links.length, closings.length]).to.eql([1, 1, 0]);
    }
  });
});
