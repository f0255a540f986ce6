// Junk and hellos from addresses that never prove themselves, beside clients that do.
import { setTimeout as sleep } from 'node:timers/promises';
import { count, megabytes } from '../report.js';
import { grow, withRig } from '../rig.js';
import { heapTarget } from './heap.js';

const SESSIONS = 100;
const STEPS = 20;
const PROBE_INTERVAL = 250;
/** In milliseconds. A client would retransmit after this. */
const SLOW = 1000;
const RSS_TOLERANCE = 1.1;

async function timed(action) {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

/** Sends `size` datagrams. Meanwhile every session echoes and a new client connects, again and again. */
async function floodAndProbe({ server, flooder, fleet, newcomer }, size) {
  const rss = [];
  const probes = [];
  let isOver = false;

  async function send() {
    try {
      for (let step = 0; step < STEPS; step++) {
        await flooder.ask(Math.ceil(size / STEPS));
        rss.push((await server.ask('memory')).rss);
      }
    } finally {
      isOver = true;
    }
  }

  async function probe() {
    while (!isOver) {
      probes.push({
        echoes: await timed(() => fleet.ask('call 1')),
        connect: await timed(() => newcomer.ask(0)),
      });
      await sleep(PROBE_INTERVAL);
    }
  }

  const cpuBefore = await server.ask('cpu');
  const [milliseconds] = await Promise.all([timed(send), probe()]);
  return { rss, probes, seconds: milliseconds / 1000, cpu: (await server.ask('cpu')) - cpuBefore };
}

function probeTarget(text, times) {
  const slowest = Math.max(...times);
  return {
    target: `Flood: ${text} within ${count(SLOW)} ms`,
    figure: `${count(times.length)} times, the slowest in ${count(slowest)} ms`,
    holds: slowest < SLOW,
  };
}

function rssTarget(samples) {
  const [first, second] = [samples.slice(0, STEPS / 2), samples.slice(STEPS / 2)].map((half) =>
    Math.max(...half),
  );
  return {
    target: `Flood: peak RSS in the second half at most ${RSS_TOLERANCE} times that in the first`,
    figure: `${megabytes(first)} to ${megabytes(second)} MB`,
    holds: second <= RSS_TOLERANCE * first,
  };
}

async function takeStock({ server, flooder }) {
  const memory = await server.ask('collect');
  const { counters, floodDatagrams } = await server.ask('report');
  const totals = { ...(await flooder.ask(0)), arrived: floodDatagrams };
  return { memory, totals, drops: counters.drops };
}

export function flood({ workspace, quick, scale = quick ? 20_000 : 1_000_000 }) {
  return withRig(workspace, async ({ startGateway }) => {
    const { server, load } = await startGateway({ countsFlood: true });
    const parties = {
      server,
      flooder: load('flood'),
      fleet: load('fleet', 'ecdsa'),
      newcomer: load('handshake', 'dtls', 'full'),
    };
    await grow(parties.fleet, 0, SESSIONS);
    await floodAndProbe(parties, Math.min(scale, 100_000));
    const before = await takeStock(parties);
    const { rss, probes, seconds, cpu } = await floodAndProbe(parties, scale);
    const after = await takeStock(parties);

    const gain = (field) => after.totals[field] - before.totals[field];
    const drops = Object.entries(after.drops).map(
      ([reason, total]) => `${count(total - (before.drops[reason] ?? 0))} ${reason}`,
    );
    return {
      heading: [`Flood of ${count(scale)}`, 'Figure'],
      rows: [
        ['Datagrams a second', count(gain('sent') / seconds)],
        ['µs of CPU for each, the real clients included', (cpu / gain('arrived')).toFixed(1)],
        ['Whole hellos sent', count(gain('hellos'))],
        [
          'Cookies received, in 1.2 and 1.3',
          `${count(gain('verifyRequests'))} and ${count(gain('retryRequests'))}`,
        ],
        ['Drops counted', drops.join(', ')],
      ],
      targets: [
        {
          target: `Flood: at least 90% of ${count(gain('sent'))} datagrams reach the server`,
          figure: count(gain('arrived')),
          holds: gain('arrived') >= 0.9 * gain('sent'),
        },
        heapTarget('Flood', before.memory, after.memory),
        rssTarget(rss),
        probeTarget(
          `all ${SESSIONS} sessions echo`,
          probes.map(({ echoes }) => echoes),
        ),
        probeTarget(
          'a new client connects',
          probes.map(({ connect }) => connect),
        ),
      ],
    };
  });
}
