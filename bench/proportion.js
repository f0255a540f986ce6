// npm run bench:proportion -- [WORD]: what hostile input costs at one size and at ten times that.
import { acks } from './proportion/acks.js';
import { chains } from './proportion/chains.js';
import { fragments } from './proportion/fragments.js';
import { lists } from './proportion/lists.js';

/** In proportion, ten times the size costs ten times as much. In its square, a hundred times. */
const MAX_RATIO = 20;
const ROUNDS = 9;

/** The CPU time of one run, in ms. `prepare` is not timed, and what it returns throws if the input went unread. */
function time(prepare, repeats) {
  const runs = Array.from({ length: repeats }, prepare);
  const start = process.cpuUsage();
  for (const run of runs) run();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000 / repeats;
}

const cases = [...fragments, ...lists, ...acks, ...chains];
console.log('| Input | Size | CPU, ms | At ten times, ms | Ratio |\n| - | -: | -: | -: | -: |');
for (const { name, size, unit, build } of cases.filter(({ name }) => name.includes(process.argv[2] ?? ''))) {
  const [small, large] = [await build(size), await build(10 * size)];
  // The sizes take turns and do the same work in each, and the best round counts, as noise only adds.
  const rounds = Array.from({ length: ROUNDS }, () => [time(small, 10), time(large, 1)]);
  const [usual, tenfold] = [0, 1].map((index) => Math.min(...rounds.map((round) => round[index])));
  const ratio = tenfold / usual;
  const figures = [usual.toFixed(2), tenfold.toFixed(2), ratio.toFixed(1)];
  console.log(`| ${name} | ${size.toLocaleString('en')} ${unit} | ${figures.join(' | ')} |`);
  if (ratio > MAX_RATIO) process.exitCode = 1;
}
if (process.exitCode) console.error(`A ratio is above ${MAX_RATIO}.`);
