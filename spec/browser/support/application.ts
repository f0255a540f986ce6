import { spawnSync } from 'node:child_process';
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { installed, manifest } from '../../cli/support.js';
import { htmlFor } from './bundle.js';

const MODULES = fileURLToPath(new URL('../../../node_modules', import.meta.url));
const PAGES = fileURLToPath(new URL('../pages', import.meta.url));

/**
 * A user's project, whose `index.html` runs this script of `pages/`. Its `node_modules` has what npm would
 * install: the built package without its source, and the dependencies that it declares.
 */
function project(script) {
  const folder = mkdtempSync(join(tmpdir(), 'rxjs-dtls-'));
  cpSync(PAGES, folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(folder, 'index.html'), htmlFor(`/${script}.ts`));
  for (const name of ['package.json', 'dist']) {
    cpSync(join(installed(), name), join(folder, 'node_modules', manifest.name, name), { recursive: true });
  }
  for (const name of Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(MODULES, name), link, 'junction');
  }
  return folder;
}

function filesIn(folder) {
  const paths = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(paths.map((path) => [`/${relative(folder, path)}`, readFileSync(path, 'utf8')]));
}

/** Gives the `files` of the site, by path, and the `warnings` that the bundler printed. */
function build(script, command, args) {
  const cwd = project(script);
  try {
    const { status, stderr, error } = spawnSync(join(MODULES, '.bin', command), args, {
      cwd,
      encoding: 'utf8',
    });
    if (status !== 0) throw new Error(`${command} failed: ${error?.message ?? stderr}`);
    const files = filesIn(join(cwd, 'dist'));
    return { files: { '/': files['/index.html'] ?? htmlFor(`/${script}.js`), ...files }, warnings: stderr };
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

export const buildWithVite = (script) => build(script, 'vite', ['build', '--logLevel=warn']);

export const buildWithEsbuild = (script, flags = []) =>
  build(script, 'esbuild', [`${script}.ts`, '--bundle', '--outdir=dist', '--log-level=warning', ...flags]);
