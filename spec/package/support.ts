import { expect } from 'chai';
import { spawnSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ENTRY_POINTS, manifest, ROOT } from '../../scripts/entry-points.js';

export const SPECIFIERS = [...new Set(ENTRY_POINTS.map(({ specifier }) => specifier))];

export const STALE_FILE = 'dist/left-from-an-earlier-build.js';

/** The oldest that the package accepts. Not being the checkout's, it also shows whose copy is in use. */
export const USERS_RXJS = manifest.peerDependencies.rxjs.replace('^', '');

/** Without what would let a process find other modules than its project's, or git another repository. */
export const ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(NODE_PATH|NODE_OPTIONS|GIT_(DIR|WORK_TREE|INDEX_FILE))$/.test(name),
  ),
);

/** Node reads extra CAs at every start, and only npm needs any. Deno and Bun are not to call their makers. */
const OFFLINE = { ...ENV, NODE_EXTRA_CA_CERTS: undefined, DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };

export function attempt(cwd: string, command: string, ...args: string[]) {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    cwd,
    // Each tool keeps its cache in one of these.
    env: command === 'npm' ? ENV : { ...OFFLINE, TMPDIR: scratch(), XDG_CACHE_HOME: scratch() },
    encoding: 'utf8',
    // Mocha's own cannot interrupt a synchronous call. Only npm builds, or waits for a network.
    timeout: command === 'npm' ? 300_000 : 120_000,
    killSignal: command === 'unshare' ? 'SIGKILL' : 'SIGTERM', // unshare ignores the other.
  });
  if (error) throw error;
  return { status, stdout, stderr };
}

/** Returns stdout, or fails with all that the program printed. */
export function run(cwd: string, command: string, ...args: string[]) {
  const { status, stdout, stderr } = attempt(cwd, command, ...args);
  if (status !== 0) expect.fail(`${[command, ...args].join(' ')} exited with ${status}:\n${stdout}${stderr}`);
  return stdout;
}

/** A devDependency's program. */
export const tool = (name: string) => join(ROOT, 'node_modules/.bin', name);

const QUICKLY = ['--prefer-offline', '--no-audit', '--no-fund'];

const install = (project: string, ...args: string[]) => run(project, 'npm', 'install', ...QUICKLY, ...args);

export const installedIn = (project: string) => join(project, 'node_modules', manifest.name);

export const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
    .sort();

function cached<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= make());
}

const scratch = cached(() => {
  const folder = mkdtempSync(join(tmpdir(), 'rxjs-dtls-package-'));
  process.once('exit', () => rmSync(folder, { recursive: true }));
  return folder;
});

/** A repository whose one commit is the working tree, uncommitted changes included, with a leftover in dist. */
const repository = cached(() => {
  const folder = join(scratch(), 'repository');
  const paths = run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  // Git's pattern for node_modules does not match a link by that name.
  for (const path of paths.filter((one) => one && one !== 'node_modules' && existsSync(join(ROOT, one)))) {
    cpSync(join(ROOT, path), join(folder, path));
  }
  mkdirSync(dirname(join(folder, STALE_FILE)));
  writeFileSync(join(folder, STALE_FILE), '');
  const settings = ['user.name=spec', 'user.email=spec@example.invalid', 'commit.gpgSign=false'];
  run(folder, 'git', 'init');
  run(folder, 'git', 'add', '--all', '--force');
  run(folder, 'git', ...settings.flatMap((one) => ['-c', one]), 'commit', '--message=The working tree');
  return folder;
});

/** `npm pack` builds first. That is left out if whoever has just built names the result in the variable. */
export const tarball = cached(() => {
  const checkout = repository();
  const built = process.env.RXJS_DTLS_SPEC_DIST;
  symlinkSync(join(ROOT, 'node_modules'), join(checkout, 'node_modules'), 'junction');
  if (built) {
    rmSync(join(checkout, STALE_FILE));
    cpSync(built, join(checkout, 'dist'), { recursive: true });
  }
  run(checkout, 'npm', 'pack', `--ignore-scripts=${Boolean(built)}`, '--pack-destination', scratch());
  return join(scratch(), `${manifest.name}-${manifest.version}.tgz`);
});

/** No folder above it has a node_modules. */
export const emptyFolder = () => mkdtempSync(join(scratch(), 'project-'));

function copyOf(template: string | URL) {
  const project = emptyFolder();
  cpSync(template, project, { recursive: true, verbatimSymlinks: true });
  return project;
}

/** A user's project: the files of `consumer/`, RxJS, and the package without its optional dependencies. */
function projectWith(source: string) {
  const project = copyOf(new URL('consumer', import.meta.url));
  writeFileSync(join(project, 'package.json'), '{ "private": true }');
  install(project, '--omit=optional', '--save-exact', `rxjs@${USERS_RXJS}`, source);
  return project;
}

export const fromTarball = cached(() => projectWith(tarball()));

export const fromGit = cached(() => projectWith(`git+${pathToFileURL(repository())}`));

/** The project of the tarball, with the optional dependencies and Node's types. */
export const fullProject = cached(() => {
  const project = copyOf(fromTarball());
  install(project, '--include=optional', `@types/node@${manifest.devDependencies['@types/node']}`);
  return project;
});

/** The node_modules of `toolchains/`. They are apart from each project, so that the package cannot lean on them. */
export const toolchains = cached(() => {
  const folder = copyOf(new URL('toolchains', import.meta.url));
  run(folder, 'npm', 'ci', ...QUICKLY, '--ignore-scripts');
  return join(folder, 'node_modules');
});

/** The names that the source of each entry point exports on Node. */
export async function exportedNames() {
  const entries = SPECIFIERS.map(async (specifier) => [specifier, Object.keys(await import(specifier))]);
  return Object.fromEntries(await Promise.all(entries));
}
