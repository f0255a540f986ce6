// The CPU time of one heartbeat and its answer in a large fleet, beside the baseline if there is one.
import { count } from '../report.js';
import { grow, withRig } from '../rig.js';
import { baselineGateway, gateway } from '../servers.js';

const FULL = { sessions: 100_000, seconds: 60, options: {} };
const QUICK = { sessions: 1000, seconds: 4, options: { heartbeat: { idle: 2000 } } };
const TARGET = 1 / 3;

/** The servers take turns, since each keeps part of a core busy for as long as its sessions last. */
function measure(workspace, description, { sessions, seconds, options }) {
  return withRig(workspace, async ({ startServer }) => {
    const { server, load } = await startServer(description, JSON.stringify({ options }));
    const fleet = load('fleet', 'psk');
    if ((await grow(fleet, 0, sessions)) !== sessions) throw new Error('Not every session has heartbeats.');
    // The first heartbeats come early and close together, and the code is cold.
    await fleet.ask(`count ${seconds / 2}`, seconds * 500);
    const before = await server.ask('cpu');
    const { perSecond } = await fleet.ask(`count ${seconds}`, seconds * 1000);
    const cpu = (await server.ask('cpu')) - before;
    const { counters } = await server.ask('report');
    if (counters.sessions !== sessions) throw new Error(`Only ${counters.sessions} sessions were left.`);
    return cpu / perSecond.reduce((sum, heartbeats) => sum + heartbeats);
  });
}

export async function heartbeats({ workspace, quick, scale }) {
  const plan = { ...(quick ? QUICK : FULL), ...(scale && { sessions: scale }) };
  const ours = await measure(workspace, gateway(workspace), plan);
  const baseline = workspace.baseline && (await measure(workspace, baselineGateway(workspace), plan));
  const verdict = baseline && { figure: (ours / baseline).toFixed(2), holds: ours / baseline <= TARGET };
  return {
    heading: [`Heartbeats of ${count(plan.sessions)} sessions`, 'µs a round'],
    rows: [['rxjs-dtls', ours.toFixed(1)], ...(baseline ? [['baseline', baseline.toFixed(1)]] : [])],
    targets: [{ target: "Heartbeat round: CPU at most a third of the baseline's", ...verdict }],
  };
}
