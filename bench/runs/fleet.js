// Many sessions on one socket, kept alive by heartbeats alone.
import { compare, measureInTurns, median } from '../measure.js';
import { count, megabytes } from '../report.js';
import { grow, withRig } from '../rig.js';

/** `verdictAfter` is the seconds by which these options must have found a silent peer dead, with room to spare. */
const FULL = { sessions: 100_000, seconds: 300, options: {}, verdictAfter: 110 };
const QUICK = {
  sessions: 1000,
  seconds: 0,
  options: { heartbeat: { idle: 2000 }, retransmission: { initial: 1000, limit: 2 } },
  verdictAfter: 12,
};
const SILENCED = 100;
const CPU_TARGET = 1.3;

async function connect(startGateway, options, sessions) {
  const { server, load } = await startGateway({ options: { ...options, limits: { sessions } } });
  const fleet = load('fleet', 'psk');
  if ((await grow(fleet, 0, sessions)) !== sessions) throw new Error('Not every session has heartbeats.');
  return { server, fleet, warmUp: 100_000, work: (duration) => fleet.ask(`echo ${duration}`) };
}

async function holdOn({ server, fleet }, seconds) {
  // Connecting takes long enough to spread the idle timers. One message from each lines them up again.
  await fleet.ask('call 1');
  const silenced = await fleet.ask(`silence ${SILENCED}`);
  const cpuBefore = await server.ask('cpu');
  const { perSecond, fewest } = await fleet.ask(`count ${seconds}`, seconds * 1000);
  const cpu = (await server.ask('cpu')) - cpuBefore;
  const { dead, counters } = await server.ask('report');
  const rightlyDead = dead.filter((host) => silenced.includes(host)).length;
  return {
    perSecond,
    fewest,
    cpu,
    open: counters.sessions,
    rightlyDead,
    falselyDead: dead.length - rightlyDead,
  };
}

function describeHold({ perSecond, fewest, cpu }, { rss, heap }) {
  const total = perSecond.reduce((sum, heartbeats) => sum + heartbeats);
  const [mean, busiest] = [total / perSecond.length, Math.max(...perSecond)];
  return [
    ['Heartbeats a second, mean', count(mean)],
    ['Heartbeats in the busiest second', `${count(busiest)} (${(busiest / mean).toFixed(1)} times the mean)`],
    ['Fewest heartbeats on one session', count(fewest)],
    [
      'CPU while held',
      `${(cpu / perSecond.length / 1e4).toFixed(1)}% of a core, ${count(cpu / total)} µs a heartbeat`,
    ],
    ['RSS and heap afterwards, MB', `${megabytes(rss)} and ${megabytes(heap)}`],
  ];
}

/** The worst round shows a long garbage collection, which the median would hide. */
const describeEcho = (sessions, costs) => [
  `µs per 64 B echo at ${count(sessions)} sessions`,
  `${median(costs).toFixed(1)}, and ${Math.max(...costs).toFixed(1)} in the worst round`,
];

export function fleet({ workspace, quick, scale, hold }) {
  const plan = quick ? QUICK : FULL;
  const sessions = scale ?? plan.sessions;
  const tenth = Math.ceil(sessions / 10);
  const seconds = Math.max(hold ?? plan.seconds, plan.verdictAfter);

  return withRig(workspace, async ({ startGateway }) => {
    const large = await connect(startGateway, plan.options, sessions + SILENCED);
    console.error(`  Connected. Holding for ${seconds} s.`);
    const held = await holdOn(large, seconds);
    const { open, fewest, rightlyDead, falselyDead } = held;
    const rows = describeHold(held, await large.server.ask('collect'));

    let cpuVerdict;
    // A session that has gone would leave its message unanswered.
    if (falselyDead === 0 && open >= sessions) {
      await large.fleet.ask('call 1');
      const small = await connect(startGateway, plan.options, tenth);
      const costs = await measureInTurns([large, small], { quick });
      const { ratio, figure } = compare(...costs);
      rows.push(describeEcho(sessions, costs[0]), describeEcho(tenth, costs[1]));
      cpuVerdict = { figure, holds: ratio <= CPU_TARGET };
    }

    return {
      heading: [`Fleet of ${count(sessions)}`, 'Figure'],
      rows,
      targets: [
        {
          target: `Fleet: ${count(sessions)} sessions held for ${seconds} s with no false \`dead\``,
          figure: `${count(falselyDead)} false, ${count(open)} open`,
          holds: falselyDead === 0 && open >= sessions && fewest > 0,
        },
        {
          target: `Fleet: ${SILENCED} more, silenced on purpose, are found dead`,
          figure: `${rightlyDead} found`,
          holds: rightlyDead === SILENCED,
        },
        {
          target: `Fleet: CPU per message at most ${CPU_TARGET} times that at ${count(tenth)}`,
          ...cpuVerdict,
        },
      ],
    };
  });
}
