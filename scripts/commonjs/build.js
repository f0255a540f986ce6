/*
 * The CommonJS build, for a `require` that cannot load ES modules, as Jest's cannot. It is made from the compiled
 * ES modules, and holds a copy of each dependency that is published only in that form.
 */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build, transformSync } from 'esbuild';
import { manifest, ROOT } from '../entry-points.js';
import { licencesOf } from './licences.js';

const FOLDER = 'dist/cjs/build';

/** The user's own, and those that are CommonJS already. */
const NOT_COPIED = [...Object.keys(manifest.peerDependencies), 'coap-packet', 'ws'];

/** Whoever loads the build chooses the platform, as with the ES modules. */
const platformLeftOpen = {
  name: 'platform',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^#platform$/ }, () => ({ path: '#commonjs-platform', external: true })),
};

const PLATFORMS = Object.values(manifest.imports['#platform']).map((files) => files.default);

/** The entry points share their code, so that there is one of each class. esbuild splits only ES modules. */
function split(modules) {
  return build({
    absWorkingDir: ROOT,
    entryPoints: [...modules, ...PLATFORMS, './dist/lib/x509/packages.js'],
    outbase: 'dist',
    outdir: FOLDER,
    outExtension: { '.js': '.cjs' },
    chunkNames: 'shared/[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'neutral',
    conditions: ['module'],
    mainFields: ['module', 'main'],
    external: ['node:*', ...NOT_COPIED],
    plugins: [platformLeftOpen],
    inject: ['scripts/commonjs/globals.js'],
    define: { 'import.meta.url': '__filename' },
    // The output names its sources, and must not depend on where node_modules really is.
    preserveSymlinks: true,
    metafile: true,
    write: false,
  });
}

const asCommonJs = (code) =>
  transformSync(code, { format: 'cjs', supported: { 'dynamic-import': false } }).code;

/** Each of `modules`, a path in dist, gets a file at the same path under `FOLDER`. */
export async function buildCommonJs(modules) {
  const { outputFiles, metafile } = await split(modules);
  for (const { path, text } of outputFiles) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, asCommonJs(text));
  }
  const sources = Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs));
  writeFileSync(join(FOLDER, 'LICENSES.txt'), licencesOf(sources));
}
