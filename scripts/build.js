// Plain JavaScript, so that an install from git needs no loader to run it.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { posix } from 'node:path';
import { buildCommonJs } from './commonjs/build.js';
import { ENTRY_POINTS, manifest, ROOT } from './entry-points.js';

function compile() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const { status } = spawnSync(process.execPath, [tsc, '-p', 'tsconfig.json'], { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

/**
 * `require` passes through a CommonJS file, because TypeScript's `node16` mode refuses to require anything else. From
 * there `#require` in package.json leads Node and bundlers to the ES module itself, so that a program has one of each
 * class, and all others to the CommonJS build.
 */
function writeCommonJsEntry({ specifier, files }) {
  if (!files.require?.endsWith('.cjs')) {
    throw new Error(`In package.json, ${specifier} needs a "require" condition like ./dist/cjs/NAME.cjs.`);
  }
  const folder = posix.dirname(files.require);
  const target = posix.relative(folder, files.default);
  mkdirSync(folder, { recursive: true });
  const name = posix.relative('dist', files.default).replace(/\.js$/, '');
  writeFileSync(files.require, `module.exports = require('#require/${name}');\n`);
  writeFileSync(
    files.require.replace(/cjs$/, 'd.cts'),
    `// @ts-ignore: Every Node that this package supports can require an ES module.\nexport * from '${target}';\n`,
  );
}

async function build() {
  // The compiler leaves the output of a deleted source file in place, and npm would pack it.
  rmSync('dist', { recursive: true, force: true });
  compile();
  ENTRY_POINTS.forEach(writeCommonJsEntry);
  await buildCommonJs(ENTRY_POINTS.map(({ files }) => files.default));
  // npm sets the mode only when it makes a link, and the link that npx makes to a clone outlives a build.
  for (const path of Object.values(manifest.bin)) chmodSync(path, 0o755);
}

/**
 * For a git URL, npm runs `prepare` twice in one temporary clone: as it installs there, with this variable set, and
 * as it packs. The first run leaves this file, which spares the second its work.
 */
const IS_IN_NPMS_CLONE = '_PACOTE_NO_PREPARE_' in process.env;
const JUST_BUILT = 'dist/.just-built';

process.chdir(ROOT);
if (existsSync(JUST_BUILT)) {
  rmSync(JUST_BUILT);
} else {
  await build();
  if (IS_IN_NPMS_CLONE) writeFileSync(JUST_BUILT, '');
}
