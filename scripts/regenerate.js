import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { ROOT } from './entry-points.js';

function compare(folder, fresh, command) {
  // Git's hunk headers name the declaration that a changed member belongs to.
  const diff = ['--no-pager', 'diff', '--no-index', '--exit-code', folder, fresh];
  const { status, error } = spawnSync('git', diff, { cwd: ROOT, stdio: 'inherit' });
  if (error) throw error;
  if (status === 0) return;
  console.error(
    `\nThe code differs from ${folder}/. If that is meant, run "${command}" and commit the result.`,
  );
  process.exitCode = 1;
}

/**
 * Replaces a folder of the project with what `write` puts into an empty one. With the flag --check it changes nothing,
 * and fails with a diff if the two differ.
 *
 * @param {string} folder From the root of the project.
 * @param {string} command The one that brings the folder up to date.
 * @param {(fresh: string) => unknown} write
 */
export async function regenerate(folder, command, write) {
  const { values } = parseArgs({ options: { check: { type: 'boolean' } } });
  const fresh = mkdtempSync(join(tmpdir(), 'rxjs-dtls-'));
  try {
    await write(fresh);
    if (values.check) return compare(folder, fresh, command);
    rmSync(join(ROOT, folder), { recursive: true, force: true });
    cpSync(fresh, join(ROOT, folder), { recursive: true });
  } finally {
    rmSync(fresh, { recursive: true });
  }
}
