import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SOURCES = ['main.c', 'dtls.c', 'floor.c'].map((name) =>
  fileURLToPath(new URL(`generator/${name}`, import.meta.url)),
);

const NEEDS =
  "The load generator needs a C compiler and OpenSSL's headers. On Debian: apt install gcc libssl-dev";

/** Builds the load generator in `folder`, and returns its path. */
export function compileGenerator(folder) {
  const compiler = process.env.CC || 'cc';
  const program = join(folder, 'load');
  const args = ['-O2', '-o', program, ...SOURCES, '-lssl', '-lcrypto'];
  const { error, status, stderr } = spawnSync(compiler, args, { encoding: 'utf8' });
  if (error) throw new Error(`Cannot run ${compiler} (${error.code}).\n${NEEDS}`);
  if (status !== 0) throw new Error(`${stderr}${compiler} failed.\n${NEEDS}`);
  return program;
}
