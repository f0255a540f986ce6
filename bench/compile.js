import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const GENERATOR = join(import.meta.dirname, 'generator');
const DEBIAN_GOPATH = '/usr/share/gocode';

function compile(compiler, args, needs, env) {
  const { error, status, stderr } = spawnSync(compiler, args, { encoding: 'utf8', env });
  if (error) throw new Error(`Cannot run ${compiler} (${error.code}).\n${needs}`);
  if (status !== 0) throw new Error(`${stderr}${compiler} failed.\n${needs}`);
}

function compileC(program, sources) {
  compile(
    process.env.CC || 'cc',
    ['-O2', '-pthread', '-o', program, ...sources.map((name) => join(GENERATOR, name)), '-lssl', '-lcrypto'],
    "The benchmark needs Linux, a C compiler and OpenSSL's headers. On Debian: apt install gcc libssl-dev",
  );
  return program;
}

/** Builds the load generator in `folder`, and returns its path. */
export function compileGenerator(folder) {
  const sources = readdirSync(GENERATOR).filter((name) => name.endsWith('.c'));
  return compileC(join(folder, 'load'), sources);
}

/** The same for the C limit. */
export function compileLimit(folder) {
  return compileC(join(folder, 'limit'), ['../peers/limit.c', 'record.c', 'support.c']);
}

/** The same for the pion/dtls server, from installed sources: nothing is downloaded. */
export function compilePion(folder) {
  const program = join(folder, 'pion');
  const GOPATH = [process.env.GOPATH, DEBIAN_GOPATH].filter(Boolean).join(delimiter);
  compile(
    'go',
    ['build', '-o', program, join(import.meta.dirname, 'peers/pion.go')],
    'It needs Go and pion/dtls 2 in GOPATH. On Debian: apt install golang-go golang-github-pion-dtls.v2-dev',
    { ...process.env, GO111MODULE: 'off', GOPATH },
  );
  return program;
}
