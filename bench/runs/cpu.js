// The CPU time of one operation, on every server that can do it.
import { compare, measureInTurns, median } from '../measure.js';
import { withRig } from '../rig.js';
import { SERVERS } from '../servers.js';

/** One turn, in which a native server's generator connects and its heap grows. */
const NATIVE_WARM_UP = 1;

function judge(name, costs, { of, against, most }) {
  const target = `${name}: ${SERVERS[of].name} at most ${most} times ${SERVERS[against].name}`;
  if (!costs[of] || !costs[against]) return { target };
  const { ratio, figure } = compare(costs[of], costs[against]);
  return { target, figure, holds: ratio <= most };
}

function targetsOf({ name, atMost }, costs) {
  if (!atMost) return [];
  const toPeers = Object.entries(atMost).map(([against, most]) => ({ of: 'ours', against, most }));
  const toBaseline = ['ours', 'fallback'].map((of) => ({ of, against: 'baseline', most: 1 }));
  return [...toPeers, ...(costs.baseline ? toBaseline : [])].map((bound) => judge(name, costs, bound));
}

async function enter(startServer, description, { start, warmUp, needs }) {
  const started = await startServer(description, ...(needs ? [needs] : []));
  const generator = start(started, description.protocol);
  return {
    server: started.server,
    work: (duration) => generator.ask(duration),
    warmUp: description.isNative ? NATIVE_WARM_UP : warmUp,
  };
}

/** The run of one of loads.js. */
export function cpuRun(load) {
  return ({ workspace, servers, quick }) =>
    withRig(workspace, async ({ startServer }) => {
      const able = servers.filter(({ features }) => !load.needs || features.includes(load.needs));
      const contestants = [];
      for (const description of able) contestants.push(await enter(startServer, description, load));
      const measured = await measureInTurns(contestants, { quick });
      const costs = Object.fromEntries(able.map(({ key }, index) => [key, measured[index]]));
      return {
        heading: ['CPU, µs', ...servers.map(({ name }) => name)],
        rows: [[load.name, ...servers.map(({ key }) => (costs[key] ? median(costs[key]).toFixed(1) : ''))]],
        targets: targetsOf(load, costs),
      };
    });
}
