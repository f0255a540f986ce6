// The CPU time of one operation, on every server.
import { compare, measureInTurns, median } from '../measure.js';
import { withRig } from '../rig.js';

const BASELINE_TARGET = { against: 'baseline', text: "at most the baseline's", test: (ratio) => ratio <= 1 };
const ECHO_TARGETS = [
  { against: 'pion', text: "below pion's", test: (ratio) => ratio < 1 },
  { against: 'floor', text: "at most 1.15 times the floor's", test: (ratio) => ratio <= 1.15 },
];
const BATCHED_TARGETS = [
  ...ECHO_TARGETS.map((target) => ({ ...target, of: 'batched' })),
  { of: 'batched', against: 'ours', text: 'a fifth below that without', test: (ratio) => ratio <= 0.8 },
];
const HANDSHAKE_TARGETS = [
  { against: 'pion', text: "at most pion's", test: (ratio) => ratio <= 1 },
  { against: 'werift', text: "at most 0.25 times werift's", test: (ratio) => ratio <= 0.25 },
];

function judge(name, { of = 'ours', against, text, test }, costs) {
  const target = `${name}${of === 'ours' ? '' : `, ${of}`}: CPU ${text}`;
  if (!costs[of] || !costs[against]) return { target };
  const { ratio, figure } = compare(costs[of], costs[against]);
  return { target, figure, holds: test(ratio) };
}

function cpuRun({ name, args, warmUp, targets }) {
  return ({ workspace, servers, quick }) =>
    withRig(workspace, async ({ startServer }) => {
      const contestants = [];
      for (const description of servers) {
        const { server, load } = await startServer(description);
        const generator = load(...args(description.protocol));
        contestants.push({ server, work: (duration) => generator.ask(duration) });
      }
      const measured = await measureInTurns(contestants, { warmUp, quick });
      const costs = Object.fromEntries(servers.map(({ key }, index) => [key, measured[index]]));
      return {
        heading: ['CPU, µs', ...servers.map((server) => server.name)],
        rows: [[name, ...measured.map((rounds) => median(rounds).toFixed(1))]],
        targets: [...targets, ...(costs.baseline ? [BASELINE_TARGET] : [])].map((target) =>
          judge(name, target, costs),
        ),
      };
    });
}

export const echo = (size) =>
  cpuRun({
    name: `${size.toLocaleString('en-US')} B echo`,
    args: (protocol) => ['echo', protocol, String(size)],
    warmUp: 50_000,
    targets: [...ECHO_TARGETS, ...BATCHED_TARGETS],
  });

export const handshake = cpuRun({
  name: 'Full handshake',
  args: (protocol) => ['handshake', protocol],
  warmUp: 10_000,
  targets: HANDSHAKE_TARGETS,
});
