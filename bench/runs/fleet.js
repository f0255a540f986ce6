// Many sessions on one socket, kept alive by heartbeats alone.
import { compare, measureInTurns, median } from '../measure.js';
import { count, kilobytes, megabytes } from '../report.js';
import { grow, withRig } from '../rig.js';

/**
 * `verdictAfter` is the seconds by which these options must have found a silent peer dead, with room to spare.
 * `turn` is the fewest echoes of one server's turn.
 */
const FULL = { sessions: 1_000_000, seconds: 300, options: {}, verdictAfter: 110, turn: 100_000 };
const QUICK = {
  sessions: 500,
  seconds: 0,
  options: { heartbeat: { idle: 1000 }, retransmission: { initial: 1000, limit: 1 } },
  verdictAfter: 6,
  turn: 1000,
};
const SILENCED = 100;
const SMALL_FLEET = 10_000;
const PROGRESS_STEP = 100_000;
/** A turn of a million echoes is long enough to be steady. */
const ROUNDS = 7;

const MOST_RSS = 4e9;
const MOST_ECHOES_PER_HEARTBEAT = 2;
const MOST_GROWTH = 1.5;
/** In MiB. Node's own limit follows the machine's memory. This one makes V8 collect before the RSS is too large. */
const HEAP_LIMIT = 3450;
/** In MiB. Each minor collection visits every page of the old generation, so a large heap needs fewer of them. */
const SEMI_SPACE = 32;

/** Has every session that speaks send `times` messages. A millisecond for each is more than any server needs. */
const call = ({ fleet, sessions }, times) => fleet.ask(`call ${times}`, times * sessions);

async function connect(startGateway, { options, heap }, sessions) {
  const flags = [`--max-old-space-size=${heap}`, `--max-semi-space-size=${SEMI_SPACE}`];
  const settings = { options: { ...options, limits: { sessions } }, keepsSessions: true };
  const { server, load } = await startGateway(settings, flags);
  const fleet = load('fleet', 'psk');
  const start = performance.now();
  for (let from = 0; from < sessions; from += PROGRESS_STEP) {
    const to = Math.min(from + PROGRESS_STEP, sessions);
    if ((await grow(fleet, from, to)) !== to) throw new Error('Not every session has heartbeats.');
    console.error(`  ${count(to)} connected, in ${megabytes((await server.ask('memory')).rss)} MB of RSS.`);
  }
  return { server, fleet, sessions, rate: (1000 * sessions) / (performance.now() - start) };
}

async function holdOn(large, seconds) {
  const { server, fleet } = large;
  // Connecting takes long enough to spread the idle timers. One message from each lines them up again.
  await call(large, 1);
  const silenced = await fleet.ask(`silence ${SILENCED}`);
  const cpuBefore = await server.ask('cpu');
  const { perSecond, fewest } = await fleet.ask(`count ${seconds}`, seconds * 1000);
  const cpu = (await server.ask('cpu')) - cpuBefore;
  const { dead, counters } = await server.ask('report');
  const rightlyDead = dead.filter((host) => silenced.includes(host)).length;
  const heartbeats = perSecond.reduce((sum, requests) => sum + requests);
  return {
    mean: heartbeats / seconds,
    busiest: Math.max(...perSecond),
    fewest,
    heartbeatCost: cpu / heartbeats,
    share: cpu / seconds / 1e6,
    open: counters.sessions,
    rightlyDead,
    falselyDead: dead.length - rightlyDead,
  };
}

/** A turn has a message from every session. Heartbeats are off, since their cost has been measured on its own. */
async function measureEchoes(fleets, { turn, quick }) {
  const contestants = [];
  for (const fleet of fleets) {
    await fleet.server.ask('stopHeartbeats', fleet.sessions);
    const work = async () => (await call(fleet, Math.ceil(turn / fleet.sessions))).echoes;
    contestants.push({ server: fleet.server, work, warmUp: turn });
  }
  return measureInTurns(contestants, { quick, rounds: ROUNDS });
}

const describeHold = ({ mean, busiest, fewest, share, heartbeatCost }) => [
  ['Heartbeats a second, mean', count(mean)],
  ['Heartbeats in the busiest second', `${count(busiest)} (${(busiest / mean).toFixed(1)} times the mean)`],
  ['Fewest heartbeats on one session', count(fewest)],
  ['CPU while held', `${(100 * share).toFixed(1)}% of a core, ${heartbeatCost.toFixed(1)} µs a heartbeat`],
];

/** The worst round shows a long garbage collection, which the median would hide. */
const describeEcho = (sessions, rounds) => [
  `µs per 64 B echo at ${count(sessions)} sessions`,
  `${median(rounds).toFixed(1)}, and ${Math.max(...rounds).toFixed(1)} in the worst round`,
];

const describeMemory = (sessions, { peakRss, rss, heap }) => [
  ['Peak RSS, MB', megabytes(peakRss)],
  ['RSS and heap after a collection, MB', `${megabytes(rss)} and ${megabytes(heap)}`],
  ['Heap for each session, KB', kilobytes(heap / sessions)],
];

function judgeCosts({ heartbeatCost }, [large, small]) {
  const echoes = heartbeatCost / median(large);
  const { ratio, figure } = compare(large, small);
  return {
    heartbeat: { figure: echoes.toFixed(2), holds: echoes <= MOST_ECHOES_PER_HEARTBEAT },
    growth: { figure, holds: ratio <= MOST_GROWTH },
  };
}

export function fleet({ workspace, quick, scale, hold, heap = HEAP_LIMIT }) {
  const plan = { ...(quick ? QUICK : FULL), quick, heap };
  const sessions = scale ?? plan.sessions;
  const fewer = Math.min(SMALL_FLEET, Math.ceil(sessions / 2));
  const seconds = Math.max(hold ?? plan.seconds, plan.verdictAfter);

  return withRig(workspace, async ({ startGateway }) => {
    const large = await connect(startGateway, plan, sessions + SILENCED);
    console.error(`  Holding for ${seconds} s.`);
    const held = await holdOn(large, seconds);
    const { open, fewest, rightlyDead, falselyDead } = held;
    const rows = [['Connects a second', count(large.rate)], ...describeHold(held)];

    // The echoes that follow take long, and may fail.
    const { peakRss: peakSoFar } = await large.server.ask('memory');
    for (const row of rows) console.error(`  ${row.join(': ')}`);
    console.error(
      `  Dead: ${rightlyDead} rightly and ${falselyDead} falsely. Peak RSS: ${megabytes(peakSoFar)} MB.`,
    );

    const isWhole = falselyDead === 0 && open >= sessions;
    let verdicts;
    // A session that has gone would leave its message unanswered.
    if (isWhole) {
      const small = await connect(startGateway, plan, fewer);
      const echoes = await measureEchoes([{ ...large, sessions }, small], plan);
      rows.push(describeEcho(sessions, echoes[0]), describeEcho(fewer, echoes[1]));
      verdicts = judgeCosts(held, echoes);
    }
    // The peak is read first, since a forced collection could raise it.
    const { peakRss } = await large.server.ask('memory');
    const memory = { ...(await large.server.ask('collect')), peakRss };

    return {
      heading: [`Fleet of ${count(sessions)}`, 'Figure'],
      rows: [...rows, ...describeMemory(sessions, memory)],
      targets: [
        {
          target: `Fleet: ${count(sessions)} sessions in at most ${MOST_RSS / 1e9} GB of RSS`,
          figure: `${megabytes(peakRss)} MB at the peak`,
          holds: peakRss <= MOST_RSS,
        },
        {
          target: `Fleet: held for ${seconds} s with no false \`dead\``,
          figure: `${count(falselyDead)} false, ${count(open)} open`,
          holds: isWhole && fewest > 0,
        },
        {
          target: `Fleet: ${SILENCED} more, silenced on purpose, are found dead`,
          figure: `${rightlyDead} found`,
          holds: rightlyDead === SILENCED,
        },
        {
          target: `Fleet: a heartbeat round costs at most ${MOST_ECHOES_PER_HEARTBEAT} echoes`,
          ...verdicts?.heartbeat,
        },
        {
          target: `Fleet: a message costs at most ${MOST_GROWTH} times what it does at ${count(fewer)}`,
          ...verdicts?.growth,
        },
      ],
    };
  });
}
