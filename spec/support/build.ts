import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A new folder that has this package's manifest and dependencies, and lasts as long as the process. */
export function packageFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'rxjs-dtls-'));
  process.once('exit', () => rmSync(folder, { recursive: true }));
  copyFileSync(join(ROOT, 'package.json'), join(folder, 'package.json'));
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return folder;
}

/** Where this run keeps what it has built. Processes that start later inherit it. */
const builds = () => (process.env.RXJS_DTLS_SPEC_BUILDS ??= packageFolder());

/** An empty folder, which is removed at the end of the run. */
export const emptyFolder = () => mkdtempSync(join(builds(), 'empty-'));

/** The folder of a fresh build, to be copied from. Whoever has just made one can name it in the variable. */
export function freshBuild() {
  if (process.env.RXJS_DTLS_SPEC_DIST) return process.env.RXJS_DTLS_SPEC_DIST;
  const folder = join(builds(), 'dist');
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const flags = ['--noCheck', '--declaration', 'false', '--outDir', folder];
  execFileSync(process.execPath, [tsc, '-p', ROOT, ...flags]);
  return (process.env.RXJS_DTLS_SPEC_DIST = folder);
}

/**
 * The path of one file that holds the program at `entry`, a path or file URL, and all that it imports. Node
 * starts it in a fraction of the time that hundreds of modules take. Its `import.meta.url` is the bundle's.
 */
export function bundled(entry: string | URL) {
  const source = entry instanceof URL ? fileURLToPath(entry) : entry;
  const path = join(builds(), `${relative(ROOT, source)}.mjs`);
  if (existsSync(path)) return path;
  mkdirSync(dirname(path), { recursive: true });
  // Another worker may be about to run the same bundle, and must not find half of it.
  const draft = `${path}.${process.pid}`;
  buildSync({
    entryPoints: [source],
    outfile: draft,
    bundle: true,
    platform: 'node',
    format: 'esm',
    conditions: ['rxjs-dtls-source', 'module'],
    banner: { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);" },
  });
  renameSync(draft, path);
  return path;
}

/** Under `mocha --require`, this has all parallel workers share their builds. */
export function mochaGlobalSetup() {
  builds();
  freshBuild();
}
