import { expect } from 'chai';
import { dtlsClient } from 'rxjs-dtls';
import { CLASSICAL } from '../support/versions.js';
import { PROTOCOLS, PSK } from '../support/world.js';
import { describePeer } from './support/meeting.js';
import { nginx, startNginx } from './support/nginx.js';
import { LiveEndpoint } from './support/ours.js';
import { recordNumbers } from './support/record-numbers.js';
import { eventually, startRedisCluster } from './support/redis-sets.js';
import { redis } from './support/redis.js';
import { roaming } from './support/roaming.js';
import { linesOf, sentBy, startSleepGateway } from './support/sleep-gateway.js';
import { freePort } from './support/sockets.js';

/** The gateways use different packages for Redis. */
async function startSite() {
  const nodes = await startRedisCluster();
  const ports = [await freePort(), await freePort()];
  const storeWith = (client) => ['cluster', client, ...nodes.map(({ port }) => port)];
  const [a, b, proxy] = await Promise.all([
    startSleepGateway('a', ports[0], storeWith('redis')),
    startSleepGateway('b', ports[1], storeWith('ioredis')),
    startNginx(ports),
  ]);
  return { gateways: [a, b], proxy: proxy.address };
}

/** It connects to the first gateway. It asks for an ID too, by which its session's records are known on the wire. */
async function startDevice(name, protocol, { gateways, proxy }) {
  const { transport, moveTo } = await roaming(gateways, proxy);
  moveTo(gateways[0]);
  const keylog = [];
  const device = new LiveEndpoint(transport, dtlsClient, {
    ...CLASSICAL,
    protocol,
    psk: { identity: name, key: PSK.key },
    connectionId: { length: 8 },
    heartbeat: false,
    keylog: (line) => keylog.push(line),
  });
  const { negotiated } = await device.established();
  return Object.assign(device, { name, moveTo, keylog, id: negotiated.connectionId.ours });
}

/** Moves each device, and sends `text` just once. Gives the names of the gateways that answer. */
function askAt(gateways, devices, text) {
  return Promise.all(
    devices.map(async (device) => {
      device.moveTo(...gateways);
      device.session.send(text);
      return (await device.until(() => device.received.find((echo) => echo.endsWith(` ${text}`))))[0];
    }),
  );
}

describePeer(
  { name: 'nginx and Redis', needs: [...nginx.needs, ...redis.needs] },
  'sessions on a Cluster',
  () => {
    it('wake on either gateway from a new port, outlive a kill -9, and repeat no record number', async () => {
      const site = await startSite();
      const { gateways } = site;
      const [a, b] = gateways;
      const start = (role) =>
        Promise.all(PROTOCOLS.map((each) => startDevice(`${role}-${each}`, each, site)));
      const [sleepers, talkers] = await Promise.all([start('sleeper'), start('talker')]);
      const devices = [...sleepers, ...talkers];

      const count = (word) => linesOf(gateways, word).length;
      /** Waits until the gateways have printed all `messages`, and hold just so many sessions. */
      const untilAwake = (awake, messages) =>
        eventually(
          () => count('got') >= messages && count('handshake') + count('woke') - count('stored') === awake,
        );

      expect(await askAt([a], devices, 'hello')).to.eql(['a', 'a', 'a', 'a']);
      await untilAwake(0, 4);

      // Both gateways get the same record, and race for its session.
      await askAt([a, b], devices, 'both');
      await untilAwake(0, 8);

      expect(await askAt([b], devices, 'moved')).to.eql(['b', 'b', 'b', 'b']);
      await untilAwake(0, 12);

      await Promise.all([askAt([a], sleepers, 'back'), askAt([a], talkers, 'stay')]);
      await untilAwake(talkers.length, 16);
      a.signal('SIGKILL');
      await a.exited();

      // What was awake has died with its gateway. To wake it from an earlier state would repeat its numbers.
      const strays = () => linesOf([b], 'dropped').filter((reason) => reason === 'stray').length;
      const straysBefore = strays();
      for (const talker of talkers) {
        talker.moveTo(b);
        talker.session.send('lost');
      }
      await eventually(() => strays() >= straysBefore + talkers.length);
      expect(await askAt([b], sleepers, 'again')).to.eql(['b', 'b']);
      b.signal('SIGKILL');
      await b.exited();

      for (const device of devices) {
        const texts = [
          'hello',
          'both',
          'moved',
          ...(sleepers.includes(device) ? ['back', 'again'] : ['stay']),
        ];
        const delivered = linesOf(gateways, 'got').filter((line) => line.endsWith(` ${device.name}`));
        expect(delivered).to.have.members(texts.map((text) => `${text} from ${device.name}`));

        const [fromA, fromB] = gateways.map((gateway) => recordNumbers(sentBy([gateway]), device));
        expect(Math.min(fromA.length, fromB.length), device.name).to.be.above(0);
        expect([...new Set([...fromA, ...fromB])], device.name).to.eql([...fromA, ...fromB]);
      }
      expect([count('handshake'), count('store_fault')]).to.eql([devices.length, 0]);
    });
  },
);
