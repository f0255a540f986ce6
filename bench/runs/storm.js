// Devices that all start at once, beside a session that is in use. The server has its default options.
import { median } from '../measure.js';
import { count, seconds } from '../report.js';
import { grow, withRig } from '../rig.js';

/** `warmUp` handshakes come first, and the next `measured` give the cost of one. */
const FULL = { devices: 10_000, warmUp: 8000, measured: 2000 };
const QUICK = { devices: 200, warmUp: 100, measured: 100 };

const KINDS = { psk: 'PSK', ecdsa: 'ECDHE-ECDSA' };
const MOST_LOSS = 0.01;
/** These three are in milliseconds. A storm is given up `OVERTIME` after the time that it is allowed. */
const GRACE = 5000;
const MOST_DELAY = 50;
const OVERTIME = 20_000;

async function measureHandshake(server, fleet, { warmUp, measured }) {
  await grow(fleet, 0, warmUp);
  const before = await server.ask('cpu');
  await grow(fleet, warmUp, warmUp + measured);
  return ((await server.ask('cpu')) - before) / measured;
}

function summarise(delays) {
  const echoed = delays.filter((delay) => delay !== null);
  return {
    sent: delays.length,
    loss: 1 - echoed.length / delays.length,
    // A lost echo counts as later than any other, so that losing the slow ones does not help.
    medianDelay: median(delays.map((delay) => delay ?? Infinity)),
    worstDelay: echoed.reduce((worst, delay) => Math.max(worst, delay), 0),
  };
}

async function measure({ server, load }, kind, plan) {
  const fleet = load('fleet', kind);
  const cost = await measureHandshake(server, fleet, plan);
  const allowed = (2 * cost * plan.devices) / 1000 + GRACE;
  const probe = load('probe');
  await probe.read();
  await fleet.ask(`prepare ${plan.devices}`);

  const cpuBefore = await server.ask('cpu');
  await probe.ask('start');
  const limit = Math.ceil(allowed + OVERTIME);
  const outcome = await fleet.ask(`storm ${limit}`, limit);
  const [delays, cpuAfter] = await Promise.all([probe.ask('stop'), server.ask('cpu')]);
  if (outcome.dropped > 0) throw new Error(`The generator's own socket lost ${outcome.dropped} datagrams.`);
  return { ...outcome, ...summarise(delays), cost, allowed, serverCpu: cpuAfter - cpuBefore };
}

const percent = (share) => `${(100 * share).toFixed(2)}%`;
const delayOf = (milliseconds) => (Number.isFinite(milliseconds) ? milliseconds.toFixed(1) : 'lost');

const FIGURES = {
  'Warm handshake, µs': ({ cost }) => count(cost),
  'Time allowed, s': ({ allowed }) => seconds(allowed),
  'Time taken, s': ({ milliseconds }) => seconds(milliseconds),
  'Devices in': ({ connected }) => count(connected),
  'Devices that failed': ({ failed }) => count(failed),
  'Retransmissions by devices': ({ retransmissions }) => count(retransmissions),
  'Echoes lost': ({ loss, sent }) => `${percent(loss)} of ${count(sent)}`,
  'Median delay, ms': ({ medianDelay }) => delayOf(medianDelay),
  'Worst delay, ms': ({ worstDelay }) => delayOf(worstDelay),
  "Server's CPU, s": ({ serverCpu }) => seconds(serverCpu / 1000),
  "Generator's CPU, s": ({ cpu }) => seconds(cpu / 1000),
  'All first hellos sent in, ms': ({ spread }) => count(spread),
};

function judge({ kind, connected, milliseconds, allowed, loss, medianDelay }, devices) {
  const storm = `Storm, ${KINDS[kind]}`;
  return [
    {
      target: `${storm}: ${count(devices)} in within twice their CPU time and ${GRACE / 1000} s`,
      figure: `${count(connected)} in ${seconds(milliseconds)} s, of ${seconds(allowed)}`,
      holds: connected === devices && milliseconds <= allowed,
    },
    {
      target: `${storm}: a session loses under ${100 * MOST_LOSS}% of its echoes`,
      figure: percent(loss),
      holds: loss < MOST_LOSS,
    },
    {
      target: `${storm}: its median delay is under ${MOST_DELAY} ms`,
      figure: delayOf(medianDelay),
      holds: medianDelay < MOST_DELAY,
    },
  ];
}

/** The fallback stands in only when ours is not asked for, since a storm that goes badly takes long. */
function choose(servers) {
  const find = (wanted) => servers.find(({ key }) => key === wanted);
  return [find('ours') ?? find('fallback'), find('baseline')].filter(Boolean);
}

export async function storm({ workspace, servers, quick, scale }) {
  const plan = { ...(quick ? QUICK : FULL), ...(scale && { devices: scale }) };
  const results = [];
  for (const kind of Object.keys(KINDS)) {
    for (const description of choose(servers)) {
      const figures = await withRig(workspace, async ({ startServer }) =>
        measure(await startServer(description, 'psk'), kind, plan),
      );
      results.push({ ...figures, kind, description });
    }
  }
  if (results.length === 0) throw new Error('A storm needs ours, fallback or baseline in --servers.');
  return {
    heading: [
      `Storm of ${count(plan.devices)}`,
      ...results.map(({ kind, description }) => `${KINDS[kind]}, ${description.name}`),
    ],
    rows: Object.entries(FIGURES).map(([name, figure]) => [name, ...results.map(figure)]),
    targets: results
      .filter(({ description }) => description.key !== 'baseline')
      .flatMap((result) => judge(result, plan.devices)),
  };
}
