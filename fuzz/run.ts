// npm run fuzz -- [TARGET...] [--seconds N] [--replay FILE]
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { makeCredentials } from './credentials.js';
import { prepare, runJazzer, WORK } from './jazzer.js';
import { type Bench, TARGETS } from './targets.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { seconds: { type: 'string', default: '20' }, replay: { type: 'string' } },
});
const names = positionals.length > 0 ? positionals : Object.keys(TARGETS);
const seconds = Number(values.seconds);

// To libFuzzer, 0 seconds is for ever.
if (!names.every((name) => Object.hasOwn(TARGETS, name)) || !Number.isInteger(seconds) || seconds < 1) {
  console.error('Usage: npm run fuzz -- [TARGET...] [--seconds N] [--replay FILE]');
  console.error(`Targets: ${Object.keys(TARGETS).join(', ')}`);
  process.exit(2);
}

function folder(...path: string[]): string {
  mkdirSync(join(WORK, ...path), { recursive: true });
  return join(WORK, ...path);
}

/** The keys are kept, since the corpus and the finds of earlier runs were made with them. */
async function loadBench(): Promise<Bench> {
  const file = join(folder(), 'credentials.json');
  if (!existsSync(file)) writeFileSync(file, JSON.stringify(await makeCredentials()));
  return { credentials: JSON.parse(readFileSync(file, 'utf8')), directory: folder('state') };
}

function fuzz(name: string, bench: Bench): void {
  const corpus = folder('corpus', name);
  for (const [index, seed] of TARGETS[name]!(bench).seeds().entries()) {
    writeFileSync(join(corpus, `seed-${index}`), seed);
  }
  const findPrefix = join(folder('finds'), `${name}-`);
  const { executions, edges, failure } = runJazzer({ name, bench }, corpus, findPrefix, seconds);
  console.log(`${name}: ${executions} executions, ${edges} edges, ${failure ? 'FAILED' : 'no find'}`);
  if (failure === undefined) return;
  console.error(failure);
  process.exitCode = 1;
}

const bench = await loadBench();
if (values.replay === undefined) {
  prepare();
  for (const name of names) fuzz(name, bench);
} else {
  const input = new Uint8Array(readFileSync(values.replay));
  for (const name of names) {
    console.log(`${name}: ${TARGETS[name]!(bench).run(input) ? 'accepted' : 'refused'}`);
  }
}
