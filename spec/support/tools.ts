import { expect } from 'chai';
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const COMMAND_NOT_FOUND = 127;

/**
 * Runs shell commands in a folder that holds `files`, and gives the files named in `results`. Where a tool is missing the
 * test is left pending, except in CI.
 */
export function made(test: Mocha.Context, commands: string, files: object, ...results: string[]) {
  const cwd = mkdtempSync(join(tmpdir(), 'rxjs-dtls-'));
  try {
    for (const [name, contents] of Object.entries(files)) {
      writeFileSync(join(cwd, name), contents, { mode: 0o600 });
    }
    const { status, stderr } = spawnSync('sh', ['-ec', commands], { cwd });
    if (status === COMMAND_NOT_FOUND && !process.env.CI) test.skip();
    expect(status, String(stderr)).to.equal(0);
    return results.map((name) => readFileSync(join(cwd, name)));
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
