import { expect } from 'chai';
import { inspect } from 'node:util';
import { DtlsError, memorySessionStore } from 'rxjs-dtls';
import { redisHandoverStore, redisSessionStore, redisSleepStore } from 'rxjs-dtls/redis';
import { describePeer } from '../interop/support/meeting.js';
import { ourClient, ourServer } from '../interop/support/ours.js';
import { redis, startRedis } from '../interop/support/redis.js';
import { CLASSICAL } from '../support/versions.js';
import { PROTOCOLS, PSK } from '../support/world.js';
import { CLIENTS, connect, emitted } from './redis-clients.js';
import { bytes, failureOf } from './support.js';

async function start(name, options = {}) {
  const server = await startRedis();
  const client = await connect(name, server.url, options);
  return { server, client, store: redisSessionStore(client) };
}

/** A device for each version. A visit gives whether each resumed. */
function devicesOf(server) {
  const stores = PROTOCOLS.map(() => memorySessionStore());
  const visit = async (protocol, index) => {
    const options = { psk: PSK, protocol, ...CLASSICAL, resumption: { store: stores[index] } };
    const device = ourClient(await server.bound(), options);
    const session = await device.established();
    // A ticket of 1.3 comes after the handshake, and before this answer.
    await session.ping().forEach(() => undefined);
    device.stop();
    return session.negotiated.resumed;
  };
  return () => Promise.all(PROTOCOLS.map(visit));
}

const faultsAt = (server) =>
  server.diagnostics.filter(({ type }) => type === 'store_fault').map(({ error }) => error.message);

for (const name of Object.keys(CLIENTS)) {
  describePeer(redis, `redisSessionStore with the package ${name}`, () => {
    it('gives back every byte as it was when set, until it is replaced or deleted', async () => {
      const { store } = await start(name);
      const everyByte = bytes(...Array(256).keys());
      const wiped = everyByte.slice();
      const written = store.set('a', wiped.subarray(1), 60_000);
      wiped.fill(0);
      await written;
      expect(await store.get('a')).to.eql(everyByte.subarray(1));
      await store.set('a', bytes(), 60_000);
      expect(await store.get('a')).to.eql(bytes());
      await store.delete('a');
      expect(await store.get('a')).to.be.undefined;
    });

    it('writes only keys that have its prefix and expire', async () => {
      const { client, store } = await start(name);
      const handover = redisHandoverStore(client, { prefix: 'b/' });
      await store.set('k', bytes(1), 59_999.5);
      await redisSessionStore(client, { prefix: 'b/' }).set('k', bytes(2), 60_000);
      for (const lifetime of [10_000, 60_000, 10_000]) await handover.put('k', bytes(3), lifetime);
      await handover.claim('k', 60_000);

      const keys = await client.keys('*');
      expect(keys).to.have.members(['rxjs-dtls:session:k', 'b/session:k', 'b/parcels:k', 'b/claim:k']);
      for (const key of keys) expect(await client.ttl(key), key).to.be.within(30, 60);
    });

    it('keeps the value out of an error', async () => {
      const { server, store } = await start(name);
      await (await connect('ioredis', server.url)).config('SET', 'maxmemory', '1');
      const error = await failureOf(store.set('a', Buffer.from('secret'), 60_000));
      expect(error).to.be.instanceOf(DtlsError).and.include({ code: 'store_failed' });
      expect(inspect(error, { depth: 9 }))
        .to.include('OOM')
        .and.not.match(/secret|73 65 63/);
    });

    it('lets handshakes go on as full ones while Redis is down, and resume when it is back', async () => {
      const { server, client, store } = await start(name);
      const gateway = ourServer({ psk: PSK, resumption: { store, tickets: false } });
      const visit = devicesOf(gateway);
      expect([await visit(), await visit()]).to.eql([
        [false, false],
        [true, true],
      ]);

      // A handshake does not wait for its write, and ioredis sends again what was unanswered when Redis died.
      await client.ping();
      server.program.signal('SIGKILL');
      await Promise.all([emitted(client, 'reconnecting'), server.program.exited()]);
      expect(await visit()).to.eql([false, false]);
      expect(faultsAt(gateway)).to.include('The Redis client is not connected.');

      await Promise.all([emitted(client, 'ready'), startRedis(server.port)]);
      expect(await client.keys('*'), 'writes that were queued').to.be.empty;
      expect([await visit(), await visit()]).to.eql([
        [false, false],
        [true, true],
      ]);
    });

    it('lets handshakes go on as full ones while Redis hangs', async () => {
      const { server, store } = await start(name);
      const gateway = ourServer({ psk: PSK, resumption: { store, tickets: false } });
      const visit = devicesOf(gateway);
      expect([await visit(), await visit()]).to.eql([
        [false, false],
        [true, true],
      ]);

      server.program.signal('SIGSTOP');
      expect(await visit()).to.eql([false, false]);
      expect(faultsAt(gateway)).to.include('The session store did not answer within 500 ms.');
    });

    it('leaves at most 1,000 commands with a Redis that hangs', async () => {
      const { server, client, store } = await start(name);
      server.program.signal('SIGSTOP');
      const writes = Array.from({ length: 1000 }, (_, index) => store.set(`${index}`, bytes(1), 60_000));
      expect((await failureOf(store.set('more', bytes(1), 60_000))).message).to.include('unanswered');

      server.program.signal('SIGCONT');
      await Promise.all(writes);
      expect(await client.keys('*')).to.have.length(1000);
      expect(await store.get('999')).to.eql(bytes(1));
    });
  });
}

describePeer(redis, 'redisSessionStore with options of ioredis', () => {
  it('counts the commands that timed out and are still held', async () => {
    const { server, client, store } = await start('ioredis');
    client.options.commandTimeout = 1;
    server.program.signal('SIGSTOP');
    await Promise.all(Array.from({ length: 1000 }, () => failureOf(store.get('a'))));
    expect((await failureOf(store.get('a'))).message).to.include('unanswered');
  });

  it('wakes a lazy client', async () => {
    const { store } = await start('ioredis', { lazyConnect: true });
    await store.set('a', bytes(1), 60_000);
    expect(await store.get('a')).to.eql(bytes(1));
  });
});

describePeer(redis, 'the Redis stores with other versions and modes of a client', () => {
  const VALUE = bytes(0xff, 0);

  async function expectWorking(client) {
    const [sessions, handover] = [redisSessionStore(client), redisHandoverStore(client)];
    await Promise.all([sessions.set('a', VALUE, 60_000), handover.put('a', VALUE, 60_000)]);
    const answers = [sessions.get('a'), handover.peek('a', 0), handover.claim('a', 60_000)];
    expect(await Promise.all(answers)).to.eql([VALUE, VALUE, true]);
  }

  it('ask for bytes in the way of redis 4 too', async () => {
    const { client } = await start('redis');
    const sendCommand = (args, { returnBuffers }) =>
      client.sendCommand(args, returnBuffers ? { typeMapping: { 36: Buffer } } : {});
    await expectWorking({ isReady: true, sendCommand });
  });

  it('keep out of the automatic pipelines of ioredis, in which version 5 cannot take callBuffer', async () => {
    const { client } = await start('ioredis', { enableAutoPipelining: true });
    client.callBuffer = () => expect.fail('It was called');
    await expectWorking(client);
    await client.set('rxjs-dtls:parcels:text', 'text');
    expect((await failureOf(redisHandoverStore(client).take('text'))).message).to.include('WRONGTYPE');
  });

  it('let an older ioredis find the key of a command, unless that would add its keyPrefix', async () => {
    const names = [];
    const callBuffer = async (name) => void names.push(name);
    for (const keyPrefix of ['', 'app:']) {
      await redisSessionStore({ status: 'ready', callBuffer, options: { keyPrefix } }).get('a');
    }
    expect(names).to.eql(['get', 'GET']);
  });

  it('take a Cluster of redis 4, which may not say whether it is ready or open', async () => {
    const { client } = await start('redis');
    const sendCommand = (_key, _isReadonly, args, options) => client.sendCommand(args, options);
    const cluster = { getSlotMaster: () => undefined, sendCommand };
    await expectWorking(cluster);
    const closed = redisSleepStore({ ...cluster, isOpen: false });
    expect((await failureOf(closed.get('a'))).message).to.include('not connected');
  });

  it('do not take a reply that was decoded as text for no reply', async () => {
    const { client, store } = await start('redis');
    await store.set('a', VALUE, 60_000);
    const decoding = redisSessionStore({ isReady: true, sendCommand: (args) => client.sendCommand(args) });
    expect((await failureOf(decoding.get('a'))).message).to.include('not a Buffer');
  });
});

describe('the Redis stores', () => {
  it('refuse at once, and by name, a client that cannot serve', async () => {
    const { createClientPool } = await import('redis');
    const unfit = {
      'createClientPool()': createClientPool(),
      legacyMode: { isReady: true, sendCommand: () => undefined, options: { legacyMode: true } },
      dropBufferSupport: {
        status: 'ready',
        callBuffer: () => undefined,
        options: { dropBufferSupport: true },
      },
    };
    for (const [name, client] of Object.entries(unfit)) {
      for (const create of [redisSessionStore, redisHandoverStore, redisSleepStore]) {
        expect(() => create(client)).to.throw(DtlsError, name);
      }
    }
  });

  it('throw at once for a wrong client or option, and name it', () => {
    const client = { isReady: true, sendCommand: async () => null };
    for (const create of [redisSessionStore, redisHandoverStore, redisSleepStore]) {
      for (const wrong of [undefined, 'redis://127.0.0.1', {}, Promise.resolve(client)]) {
        expect(() => create(wrong)).to.throw(DtlsError, '"client"');
      }
      expect(() => create(client, { prefix: 1 })).to.throw(DtlsError, '"prefix"');
      expect(() => create(client, { ttl: 1 })).to.throw(DtlsError, '"ttl"');
    }
  });
});
