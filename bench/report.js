import { availableParallelism, cpus } from 'node:os';

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

const microseconds = (costs) => median(costs).toFixed(1);

/** Each round has its own ratio, since a machine's speed changes less within a round than between them. */
function ratio(costs, floor) {
  const ratios = costs.map((cost, round) => cost / floor[round]);
  const [least, most] = [Math.min(...ratios), Math.max(...ratios)];
  return `${median(ratios).toFixed(2)} (${least.toFixed(2)} to ${most.toFixed(2)})`;
}

export function markdownTable([heading, ...rows]) {
  const widths = heading.map((_, column) => Math.max(...[heading, ...rows].map((row) => row[column].length)));
  const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [heading, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}

export function describeRun({ rounds, duration }) {
  const machine = `${cpus()[0]?.model.trim() ?? process.arch}, ${availableParallelism()} cores`;
  return [
    `Server CPU time, user plus system: the median of ${rounds} rounds of ${duration} ms.`,
    `${machine}, ${process.platform}, Node ${process.versions.node}.`,
  ].join('\n');
}

/** A table that can be pasted into docs/performance.md. The first server is the floor. */
export function costTable([floor, ...others], results) {
  return markdownTable([
    ['Load', `${floor.name}, µs`, ...others.flatMap(({ name }) => [`${name}, µs`, 'Ratio (range)'])],
    ...results.map(({ load, costs: [floorCosts, ...otherCosts] }) => [
      load.name,
      microseconds(floorCosts),
      ...otherCosts.flatMap((costs) => [microseconds(costs), ratio(costs, floorCosts)]),
    ]),
  ]);
}
