// The memory of one more idle session, on every server that has sessions.
import { setTimeout as sleep } from 'node:timers/promises';
import { count, kilobytes } from '../report.js';
import { grow, withRig } from '../rig.js';

const TARGET = 12_000;
/** Lets the timers of the last handshakes run out. */
const SETTLE = 1500;

async function weigh(server) {
  await sleep(SETTLE);
  const uncollected = (await server.ask('memory')).rss;
  return { uncollected, ...(await server.ask('collect')) };
}

async function measure({ server, load }, half, whole) {
  const fleet = load('fleet', 'ecdsa');
  await grow(fleet, 0, half);
  const before = await weigh(server);
  const hasHeartbeats = (await grow(fleet, half, whole)) === whole;
  const after = await weigh(server);
  // Shows that the sessions that were weighed are all still there.
  await fleet.ask('call 1');
  const each = (field) => (after[field] - before[field]) / (whole - half);
  return { rss: each('rss'), uncollected: each('uncollected'), heap: each('heap'), hasHeartbeats };
}

export async function idle({ workspace, servers, quick, scale = quick ? 400 : 20_000 }) {
  const half = Math.floor(scale / 2);
  const rows = [];
  let verdict;
  for (const description of servers.filter(({ protocol }) => protocol !== 'floor')) {
    const { rss, uncollected, heap, hasHeartbeats } = await withRig(workspace, async ({ startServer }) =>
      measure(await startServer(description), half, scale),
    );
    rows.push([description.name, ...[rss, uncollected, heap].map(kilobytes), hasHeartbeats ? 'on' : 'none']);
    if (description.key === 'ours') {
      verdict = { figure: `${kilobytes(rss)} KB`, holds: hasHeartbeats && rss <= TARGET };
    }
  }
  return {
    heading: [
      `KB per idle session, ${count(half)} to ${count(scale)}`,
      'RSS',
      'RSS before collection',
      'Heap',
      'Heartbeats',
    ],
    rows,
    targets: [{ target: `Idle session, heartbeats on: at most ${TARGET / 1000} KB of RSS`, ...verdict }],
  };
}
