// The memory of one more idle session, on every server that has sessions.
import { setTimeout as sleep } from 'node:timers/promises';
import { count, kilobytes } from '../report.js';
import { grow, withRig } from '../rig.js';

const TARGET = 12_000;
const BARE_TARGET = 3000;
/** Lets the timers of the last handshakes run out. */
const SETTLE = 1500;

async function weigh(server) {
  await sleep(SETTLE);
  const uncollected = (await server.ask('memory')).rss;
  return { uncollected, ...(await server.ask('collect')) };
}

async function measure({ server, load }, half, whole, isBare) {
  const fleet = load('fleet', 'ecdsa');
  await grow(fleet, 0, half);
  const before = await weigh(server);
  const hasHeartbeats = (await grow(fleet, half, whole)) === whole;
  const after = await weigh(server);
  if (isBare) await server.ask('echo');
  // Shows that the sessions that were weighed are all still there.
  await fleet.ask('call 1');
  const each = (field) => (after[field] - before[field]) / (whole - half);
  return { rss: each('rss'), uncollected: each('uncollected'), heap: each('heap'), hasHeartbeats };
}

const isLibrary = ({ key }) => key === 'ours' || key === 'baseline';

/** Our server is also weighed without the operators that its user puts on each session. */
function withBareTwin(server) {
  if (!isLibrary(server)) return [server];
  return [server, { ...server, name: `${server.name}, sessions alone`, isBare: true }];
}

/** The fallback has the same sessions as the tuned path. */
const isWeighed = ({ key, features }) => features.includes('handshake') && key !== 'fallback';

export async function idle({ workspace, servers, quick, scale = quick ? 400 : 20_000 }) {
  const rows = [];
  let verdict, bareVerdict;
  for (const description of servers.filter(isWeighed).flatMap(withBareTwin)) {
    // Only ours has a resumption store to fill first, and the others connect slowly.
    const whole = isLibrary(description) ? scale : Math.floor(scale / 2);
    const half = Math.floor(whole / 2);
    const { rss, uncollected, heap, hasHeartbeats } = await withRig(workspace, async ({ startServer }) =>
      measure(
        await startServer(description, ...(description.isBare ? ['bare'] : [])),
        half,
        whole,
        description.isBare,
      ),
    );
    rows.push([
      description.name,
      `${count(half)} to ${count(whole)}`,
      ...[rss, uncollected, heap].map(kilobytes),
      hasHeartbeats ? 'on' : 'none',
    ]);
    if (description.key === 'ours' && description.isBare) {
      bareVerdict = { figure: `${(heap / 1000).toFixed(2)} KB`, holds: hasHeartbeats && heap <= BARE_TARGET };
    } else if (description.key === 'ours') {
      verdict = { figure: `${kilobytes(rss)} KB`, holds: hasHeartbeats && rss <= TARGET };
    }
  }
  return {
    heading: ['KB per idle session', 'Sessions', 'RSS', 'RSS before collection', 'Heap', 'Heartbeats'],
    rows,
    targets: [
      { target: `Idle session, heartbeats on: at most ${TARGET / 1000} KB of RSS`, ...verdict },
      {
        target: `The same without the user's operators: at most ${BARE_TARGET / 1000} KB of heap`,
        ...bareVerdict,
      },
    ],
  };
}
