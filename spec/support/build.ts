import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** The folder of a fresh build, to be copied from. Processes that start later inherit it. */
export function freshBuild() {
  if (process.env.RXJS_DTLS_SPEC_BUILD) return process.env.RXJS_DTLS_SPEC_BUILD;
  const folder = mkdtempSync(join(tmpdir(), 'rxjs-dtls-'));
  process.once('exit', () => rmSync(folder, { recursive: true }));
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const flags = ['--noCheck', '--declaration', 'false', '--outDir', folder];
  execFileSync(process.execPath, [tsc, '-p', ROOT, ...flags]);
  return (process.env.RXJS_DTLS_SPEC_BUILD = folder);
}

/** Under `mocha --require`, this builds once for all parallel workers. */
export function mochaGlobalSetup() {
  freshBuild();
}
