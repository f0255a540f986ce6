import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const HERE = fileURLToPath(new URL('.', import.meta.url));
const JAZZER = join(HERE, 'tools/node_modules/@jazzer.js/core/dist/cli.js');
const ADDON = join(HERE, 'tools/node_modules/@jazzer.js/fuzzer/build/jazzerjs.node');

/** Corpora, finds and the bundle. Git ignores it. */
export const WORK = join(HERE, 'work');
const BUNDLE = join(WORK, 'bundle.js');

/** Installs Jazzer.js if need be, and bundles our code into the one file that it instruments. */
export function prepare(): void {
  if (!existsSync(JAZZER)) execFileSync('npm', ['ci'], { cwd: join(HERE, 'tools'), stdio: 'inherit' });
  if (!existsSync(ADDON)) execFileSync(join(HERE, 'tools/build-addon'), { stdio: 'inherit' });
  // Jazzer.js instruments only CommonJS, and only in files named .js.
  writeFileSync(join(WORK, 'package.json'), '{ "type": "commonjs" }\n');
  buildSync({
    entryPoints: [join(HERE, 'entry.ts')],
    outfile: BUNDLE,
    bundle: true,
    platform: 'node',
    packages: 'external',
    conditions: ['rxjs-dtls-source'],
    define: { 'import.meta.url': '__filename' },
  });
}

export interface Outcome {
  readonly executions: number;
  readonly edges: number;
  /** The end of the fuzzer's output, if it found something or broke. */
  readonly failure: string | undefined;
}

/** Fuzzes in a process of its own. What it finds is saved as `findPrefix` and a hash. */
export function runJazzer(job: object, corpus: string, findPrefix: string, seconds: number): Outcome {
  const ours = [BUNDLE, corpus, '--sync', '--includes', BUNDLE, '--timeout', '10000'];
  const libFuzzer = [
    `-max_total_time=${seconds}`,
    `-artifact_prefix=${findPrefix}`,
    '-max_len=4096',
    '-print_final_stats=1',
  ];
  const { status, stderr } = spawnSync(
    process.execPath,
    [JAZZER, ...ours, '--disable_bug_detectors', '.*', '--', ...libFuzzer],
    { env: { ...process.env, FUZZ_JOB: JSON.stringify(job) }, encoding: 'utf8', maxBuffer: 2 ** 28 },
  );
  const last = (pattern: RegExp): number => Number([...stderr.matchAll(pattern)].at(-1)?.[1] ?? 0);
  const report = stderr.split('\n').filter((line) => !/^(#\d|INFO|stat::)/.test(line));
  return {
    executions: last(/(?:^#|executed_units: )(\d+)/gm),
    edges: last(/ cov: (\d+)/g),
    failure: status === 0 ? undefined : report.slice(-60).join('\n'),
  };
}
