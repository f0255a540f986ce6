import { setTimeout as pause } from 'node:timers/promises';
import { connect } from '../../stores/redis-clients.js';
import { emptyFolder } from '../../support/build.js';
import { Program } from './program.js';
import { startRedis } from './redis.js';
import { scratchFile } from './scratch.js';
import { freePort, LOOPBACK } from './sockets.js';

const SLOTS = 16_384;
const PATIENCE = 20_000;

/** Asks until the answer is truthy, and gives it. Redis announces few of its changes, so they must be polled for. */
export async function eventually(ask) {
  for (const start = performance.now(); ; await pause(20)) {
    const isLast = performance.now() - start > PATIENCE;
    try {
      const answer = await ask();
      if (answer) return answer;
    } catch (error) {
      if (isLast) throw error;
    }
    if (isLast) throw new Error(`Waited in vain for ${ask}`);
  }
}

/** `admin` is a client of that one node. */
async function startNode(flags) {
  const node = await startRedis(undefined, [
    '--dir',
    emptyFolder(),
    '--repl-diskless-sync-delay',
    0,
    ...flags,
  ]);
  return { ...node, admin: await connect('ioredis', node.url) };
}

async function startMaster(index, count) {
  const busPort = await freePort();
  const node = await startNode(['--cluster-enabled', 'yes', '--cluster-port', busPort]);
  const [first, end] = [index, index + 1].map((bound) => Math.floor((bound * SLOTS) / count));
  await node.admin.cluster('ADDSLOTSRANGE', first, end - 1);
  await node.admin.cluster('SET-CONFIG-EPOCH', index + 1);
  return { ...node, busPort, id: await node.admin.cluster('MYID') };
}

/** Three masters, each with a third of the slots. */
export async function startRedisCluster() {
  const nodes = await Promise.all([0, 1, 2].map((index) => startMaster(index, 3)));
  for (const [index, { admin }] of nodes.entries()) {
    for (const { port, busPort } of nodes.slice(0, index)) {
      await admin.cluster('MEET', LOOPBACK, port, busPort);
    }
  }
  for (const { admin } of nodes) {
    await eventually(async () => (await admin.cluster('INFO')).includes('cluster_state:ok'));
  }
  return nodes;
}

/** Begins to move the slot of `key` to another node. `moveKeys` and then `finish` are the rest of a resharding. */
export async function beginMigration(nodes, key) {
  const slot = await nodes[0].admin.cluster('KEYSLOT', key);
  const counts = await Promise.all(nodes.map(({ admin }) => admin.cluster('COUNTKEYSINSLOT', slot)));
  const index = counts.findIndex(Boolean);
  const [source, target] = [nodes[index], nodes[(index + 1) % nodes.length]];
  await target.admin.cluster('SETSLOT', slot, 'IMPORTING', source.id);
  await source.admin.cluster('SETSLOT', slot, 'MIGRATING', target.id);
  return {
    target,
    async moveKeys() {
      const keys = await source.admin.cluster('GETKEYSINSLOT', slot, 1000);
      await source.admin.call('MIGRATE', LOOPBACK, target.port, '', 0, PATIENCE, 'KEYS', ...keys);
    },
    async finish() {
      for (const { admin } of new Set([target, source, ...nodes])) {
        await admin.cluster('SETSLOT', slot, 'NODE', target.id);
      }
    },
  };
}

async function startSentinel(master) {
  const port = await freePort();
  const config = [`bind ${LOOPBACK}`, `port ${port}`, `sentinel monitor main ${LOOPBACK} ${master.port} 2`];
  const program = new Program('redis-server', [scratchFile(`${config.join('\n')}\n`), '--sentinel']);
  await program.prints('+slave');
  return { port, admin: await connect('ioredis', `redis://${LOOPBACK}:${port}`) };
}

/** A master that is named `main`, its replica, and three Sentinels. */
export async function startRedisSentinels() {
  const master = await startNode([]);
  const replica = await startNode(['--replicaof', LOOPBACK, master.port]);
  await replica.program.prints('Finished with success');
  const sentinels = await Promise.all([0, 1, 2].map(() => startSentinel(master)));

  /** It is ordered, since Sentinels that were quick to notice a death would see one on a busy machine too. */
  async function failOver() {
    await eventually(() => sentinels[0].admin.call('SENTINEL', 'FAILOVER', 'main'));
    await replica.program.prints('MASTER MODE enabled');
  }
  return { master, replica, sentinels, failOver };
}
