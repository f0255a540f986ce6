import { execFile, spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { freshBuild, packageFolder, ROOT } from '../support/build.js';

export const canCompile = () =>
  process.platform === 'linux' &&
  spawnSync('cc', ['-fsyntax-only', '-xc', '-'], { input: '#include <openssl/ssl.h>\n' }).status === 0;

/** Runs it on a fresh build. Gives a function that finds the other cells of the row with a label. */
export async function runBenchmark(args: string) {
  const folder = packageFolder();
  cpSync(freshBuild(), join(folder, 'dist'), { recursive: true });
  const filter = (path: string) => basename(path) !== 'node_modules';
  cpSync(join(ROOT, 'bench'), join(folder, 'bench'), { recursive: true, filter });

  const command = [join(folder, 'bench/run.js'), ...args.split(' ')];
  const { stdout } = await promisify(execFile)(process.execPath, command);
  const rows = stdout.split('\n').map((line) => line.split(/ *\| */).slice(1, -1));
  return (label: string) => rows.find(([first]) => first === label)?.slice(1);
}
