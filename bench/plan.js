import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { LOADS } from './loads.js';
import { churn } from './runs/churn.js';
import { cpuRun } from './runs/cpu.js';
import { fleet } from './runs/fleet.js';
import { flood } from './runs/flood.js';
import { heartbeats } from './runs/heartbeats.js';
import { idle } from './runs/idle.js';
import { sleep } from './runs/sleep.js';
import { storm } from './runs/storm.js';
import { SERVERS } from './servers.js';

/** A run resolves to the `heading` and `rows` of its table, and its `targets`. These compare the servers. */
const COMPARISONS = {
  ...Object.fromEntries(Object.entries(LOADS).map(([name, load]) => [name, cpuRun(load)])),
  idle,
  storm,
};
const RUNS = { ...COMPARISONS, fleet, heartbeats, sleep, churn, flood };
/** These have a large fleet, and take longer than all the others together. */
const LONG_RUNS = ['fleet', 'heartbeats', 'sleep'];
const USUAL_RUNS = Object.keys(RUNS).filter((name) => !LONG_RUNS.includes(name));

const OPTIONS = {
  servers: { type: 'string' },
  baseline: { type: 'string' },
  quick: { type: 'boolean' },
  scale: { type: 'string' },
  hold: { type: 'string' },
  heap: { type: 'string' },
  'cpu-prof': { type: 'boolean' },
};

function checkNames(kind, names, known) {
  const unknown = names.find((name) => !Object.hasOwn(known, name));
  if (unknown === undefined) return names;
  throw new Error(`There is no ${kind} "${unknown}". There are: ${Object.keys(known).join(', ')}.`);
}

function readCount(option, text, least) {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new Error(`--${option} must be a whole number, ${least} or more.`);
}

/** What the command line asks for. */
export function readPlan() {
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  const names = positionals.length > 0 ? checkNames('run', positionals, RUNS) : USUAL_RUNS;
  const usual = Object.keys(SERVERS).filter((key) => key !== 'baseline' || values.baseline);
  const serverKeys = checkNames('server', values.servers?.split(',') ?? usual, SERVERS);
  return {
    runs: names.map((name) => ({ name, run: RUNS[name] })),
    serverKeys: names.some((name) => name in COMPARISONS) ? serverKeys : [],
    baseline: values.baseline && resolve(values.baseline),
    profiles: values['cpu-prof'],
    settings: {
      quick: values.quick,
      scale: readCount('scale', values.scale, 100),
      hold: readCount('hold', values.hold, 1),
      heap: readCount('heap', values.heap, 100),
    },
  };
}
