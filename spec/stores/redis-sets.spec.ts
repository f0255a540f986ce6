import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { redisHandoverStore, redisSessionStore, redisSleepStore } from 'rxjs-dtls/redis';
import { describePeer } from '../interop/support/meeting.js';
import {
  beginMigration,
  eventually,
  startRedisCluster,
  startRedisSentinels,
} from '../interop/support/redis-sets.js';
import { redis } from '../interop/support/redis.js';
import { onTeardown } from '../interop/support/teardown.js';
import { CLUSTER_CLIENTS, SENTINEL_CLIENTS } from './redis-set-clients.js';
import { DAY } from './sleep-kinds.js';
import { bytes, failureOf } from './support.js';

const RELEASED = new URL('../fixtures/stored/redis-v1.json', import.meta.url);
/** Neither is valid as UTF-8. */
const [A, B] = [bytes(0xff, 0), bytes(0xfe, 1)];

async function open(make, nodes, options = {}) {
  const { client, close } = await make(
    nodes.map(({ port }) => port),
    options,
  );
  onTeardown(close);
  return client;
}

const storesOn = (client, prefix = undefined) => ({
  sessions: redisSessionStore(client, { prefix }),
  handover: redisHandoverStore(client, { prefix }),
  sleep: redisSleepStore(client, { prefix }),
});

async function write({ sessions, handover, sleep }, key) {
  await sessions.set(key, A, DAY);
  for (const parcel of [A, B]) await handover.put(key, parcel, DAY);
  expect([await handover.claim(key, DAY, 'first'), await sleep.swap(key, undefined, A, DAY)]).to.eql([
    true,
    true,
  ]);
}

/** With `write`, this calls every method of each store. */
async function useUp({ sessions, handover, sleep }, key) {
  expect([await sessions.get(key), await handover.peek(key, 1), await sleep.get(key)]).to.eql([A, B, A]);
  await Promise.all([sessions.delete(key), handover.remove(key, A)]);
  expect([await sessions.get(key), await handover.take(key)]).to.eql([undefined, B]);
  expect([await handover.claim(key, DAY, 'second'), await sleep.swap(key, undefined, B, DAY)]).to.eql([
    false,
    false,
  ]);
  expect([await sleep.swap(key, A, B, DAY), await sleep.get(key)]).to.eql([true, B]);
}

/** Each client uses what the one before it has written, for as many keys as reach every node of a Cluster. */
async function expectShared(clients) {
  const stores = clients.map((client) => storesOn(client));
  for (let index = 0; index < 4 * stores.length; index++) {
    await write(stores[index % stores.length], `key-${index}`);
    await useUp(stores[(index + 1) % stores.length], `key-${index}`);
  }
}

async function expectReleasedKeysFound(writer, clients) {
  const { strings, lists } = JSON.parse(readFileSync(RELEASED, 'utf8'));
  const fromHex = (hex) => Buffer.from(hex, 'hex');
  for (const [key, hex] of Object.entries(strings)) await writer.set(key, fromHex(hex));
  for (const [key, items] of Object.entries<string[]>(lists)) await writer.rpush(key, ...items.map(fromHex));

  for (const { sessions, handover } of clients.map((client) => storesOn(client))) {
    for (const [key, stored] of Object.entries({ ...strings, ...lists })) {
      const [, kind, name] = key.split(':');
      if (kind === 'claim') expect(await handover.claim(name, DAY)).to.be.false;
      else if (kind === 'session') expect(await sessions.get(name)).to.eql(new Uint8Array(fromHex(stored)));
      else expect(await handover.peek(name, 0)).to.eql(new Uint8Array(fromHex(stored[0])));
    }
  }
}

describePeer(redis, 'the stores on a Cluster of three nodes, with both packages', () => {
  async function start() {
    const nodes = await startRedisCluster();
    const clients = await Promise.all([
      open(CLUSTER_CLIENTS.ioredis, nodes),
      open(CLUSTER_CLIENTS.ioredis, nodes, { enableAutoPipelining: true }),
      open(CLUSTER_CLIENTS.redis, nodes),
    ]);
    return { nodes, clients };
  }

  it('send each call straight to the node of its key, and find the keys of earlier releases', async () => {
    const { nodes, clients } = await start();
    await expectShared(clients);
    await expectReleasedKeysFound(clients[0], clients);
    for (const { admin } of nodes) {
      expect(await admin.keys('*:sleep:*')).not.to.be.empty;
      expect(await admin.info('errorstats')).not.to.include('MOVED');
    }
  });

  it('lose nothing, and grant nothing twice, at any stage of a slot migration', async () => {
    const { nodes, clients } = await start();
    // The braces put all keys into one slot.
    const stores = clients.map((client) => storesOn(client, '{moving}'));
    const inEach = (use, stage) => Promise.all(stores.map((each, index) => use(each, `${stage}-${index}`)));
    for (const stage of ['unmoved', 'moved', 'settled']) await inEach(write, stage);

    const { moveKeys, finish, target } = await beginMigration(nodes, '{moving}');
    await inEach(useUp, 'unmoved');
    await inEach(write, 'new');
    await moveKeys();
    await inEach(useUp, 'moved');
    await finish();
    await inEach(useUp, 'settled');
    await inEach(useUp, 'new');
    expect(await target.admin.keys('{moving}sleep:*')).to.have.length(4 * stores.length);
  });
});

describePeer(redis, 'the stores behind Sentinels, with both packages', () => {
  async function start() {
    const set = await startRedisSentinels();
    const clients = await Promise.all([
      open(SENTINEL_CLIENTS.ioredis, set.sentinels),
      open(SENTINEL_CLIENTS.redis, set.sentinels, { replicaPoolSize: 1 }),
    ]);
    return { ...set, clients };
  }

  it('ask the master alone, and find the keys of earlier releases', async () => {
    const { clients, replica } = await start();
    replica.program.signal('SIGSTOP');
    await expectShared(clients);
    await expectReleasedKeysFound(clients[0], clients);
    const lease = await clients[1].acquire();
    expect(await redisSleepStore(lease).get('key-0')).to.eql(B);
    await lease.release();
    replica.program.signal('SIGCONT');
  });

  it('go on after a fail-over, with what the replica had by then', async () => {
    const { clients, master, failOver } = await start();
    const stores = clients.map((client) => storesOn(client));
    await Promise.all(stores.map((each, index) => write(each, `key-${index}`)));
    await master.admin.set('last', '');
    await master.admin.wait(1, 0);

    master.program.signal('SIGKILL');
    await eventually(() => clients[0].status !== 'ready');
    expect((await failureOf(stores[0].sleep.get('key-0'))).message).to.include('not connected');
    await failOver();

    for (const [index, each] of stores.entries()) {
      await eventually(() => each.sleep.get('key-0'));
      await useUp(each, `key-${stores.length - 1 - index}`);
    }
  });
});
