import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

let directory;
let count = 0;

/** The path of a new file, which is removed when the process exits. */
export function scratchFile(contents = '', extension = '') {
  if (directory === undefined) {
    directory = mkdtempSync(join(tmpdir(), 'rxjs-dtls-'));
    process.once('exit', () => rmSync(directory, { recursive: true }));
  }
  const path = join(directory, `${++count}${extension}`);
  writeFileSync(path, contents);
  return path;
}

const built = new Map();

/** Compiles a C file of this folder, once, and gives the path of the result. */
export function compiled(source, flags) {
  if (!built.has(source)) {
    const output = scratchFile();
    const input = fileURLToPath(new URL(source, import.meta.url));
    execFileSync('cc', ['-Wall', '-Wextra', '-o', output, input, ...flags]);
    built.set(source, output);
  }
  return built.get(source);
}
