import { availableParallelism, cpus, loadavg } from 'node:os';

export const count = (number) => Math.round(number).toLocaleString('en-US');
export const kilobytes = (bytes) => (bytes / 1000).toFixed(1);
export const seconds = (milliseconds) => (milliseconds / 1000).toFixed(1);
export const megabytes = (bytes) => (bytes / 1e6).toFixed(1);

export function markdownTable([heading, ...rows]) {
  const widths = heading.map((_, column) => Math.max(...[heading, ...rows].map((row) => row[column].length)));
  const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [heading, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}

export function describeMachine() {
  const machine = `${cpus()[0]?.model.trim() ?? process.arch}, ${availableParallelism()} cores`;
  return `${machine}, ${process.platform}, Node ${process.versions.node}, load average ${loadavg()[0].toFixed(1)}.`;
}

/** Results with the same heading share a table. */
export function figureTables(results) {
  const tables = new Map();
  for (const { heading, rows } of results) {
    const key = heading.join();
    tables.set(key, [...(tables.get(key) ?? [heading]), ...rows]);
  }
  return [...tables.values()].map(markdownTable);
}

const VERDICTS = { true: 'yes', false: 'NO', undefined: 'not measured' };

export function targetTable(targets) {
  return markdownTable([
    ['Target', 'Figure', 'Holds'],
    ...targets.map(({ target, figure = '', holds }) => [target, figure, VERDICTS[holds]]),
  ]);
}
