import { expect } from 'chai';
import { once } from 'node:events';
import { createConnection, createServer } from 'node:net';
import { Subject } from 'rxjs';
import { dtlsServer } from 'rxjs-dtls';
import { redisHandoverStore } from 'rxjs-dtls/redis';
import { udpListen } from 'rxjs-dtls/udp';
import { describePeer } from '../interop/support/meeting.js';
import { LiveEndpoint, ourClient } from '../interop/support/ours.js';
import { redis, startRedis } from '../interop/support/redis.js';
import { LOOPBACK } from '../interop/support/sockets.js';
import { onTeardown } from '../interop/support/teardown.js';
import { KEY, settled } from '../session/handover-support.js';
import { PSK } from '../support/world.js';
import { CLIENTS, connect } from './redis-clients.js';

/** Passes everything to Redis, but cuts the connection in place of the first reply to a command that has `word`. */
async function loseReply(port, word) {
  let hasCut = false;
  const proxy = createServer((near) => {
    const far = createConnection({ host: LOOPBACK, port });
    const cut = () => [near, far].forEach((socket) => socket.destroy());
    let isDue = false;
    for (const socket of [near, far]) socket.on('error', cut).on('close', cut);
    near.on('data', (data) => {
      if (!hasCut && data.toString('latin1').toLowerCase().includes(word)) hasCut = isDue = true;
      far.write(data);
    });
    far.on('data', (data) => (isDue ? cut() : near.write(data)));
  }).listen(0, LOOPBACK);
  onTeardown(() => proxy.close());
  await once(proxy, 'listening');
  return { url: `redis://${LOOPBACK}:${proxy.address().port}`, hasCut: () => hasCut };
}

function start(client, port = 0) {
  const when = new Subject();
  const handover = { keys: [KEY], store: redisHandoverStore(client), when };
  const server = new LiveEndpoint(udpListen({ host: LOOPBACK, port }), dtlsServer, { psk: PSK, handover });
  return Object.assign(server, { when });
}

async function handOver(client) {
  const first = start(client);
  const address = await first.bound();
  const device = await settled(ourClient(address, { psk: PSK }));
  first.when.next();
  await first.until(() => first.completed);
  return { device, port: address.port };
}

for (const name of Object.keys(CLIENTS)) {
  describePeer(redis, `a hand-over through the package ${name}`, () => {
    const COMMANDS = { 'reading the queue': 'parcels:', 'the claim': 'claim:', 'the removal': 'lrem' };
    for (const [what, word] of Object.entries(COMMANDS)) {
      it(`loses no session with the reply to ${what}`, async () => {
        const server = await startRedis();
        const { device, port } = await handOver(await connect(name, server.url));
        const proxy = await loseReply(server.port, word);
        const second = start(await connect(name, proxy.url), port);
        (await second.established()).send('command');
        await device.receives('command');
        second.when.next();
        await second.until(() => second.completed || second.error);
        expect([proxy.hasCut(), second.sessions.length, second.error]).to.eql([true, 1, undefined]);
      });
    }

    it('shares its claims with a server that makes them by SET NX', async () => {
      const { url } = await startRedis();
      const store = redisHandoverStore(await connect(name, url));
      const other = await connect('ioredis', url);
      const claim = (id) => other.set(`rxjs-dtls:claim:${id}`, '', 'NX', 'PX', 60_000);
      expect([await claim('a'), await store.claim('a', 60_000)]).to.eql(['OK', false]);
      expect([await store.claim('b', 60_000), await claim('b')]).to.eql([true, null]);
    });
  });
}
