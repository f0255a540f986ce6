import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { Program } from './program.js';
import { scratchFile } from './scratch.js';

const bundles = new Map();

function bundle(path) {
  const { outputFiles } = buildSync({
    entryPoints: [path],
    bundle: true,
    write: false,
    platform: 'node',
    format: 'esm',
    conditions: ['rxjs-dtls-source', 'module'],
    external: ['koffi'],
    banner: { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);" },
  });
  return scratchFile(outputFiles[0].contents, '.mjs');
}

/** Runs a TypeScript file that needs no certificate. As one bundle it starts ten times faster than under tsx. */
export function script(url, args, env = {}) {
  const path = fileURLToPath(url);
  if (!bundles.has(path)) bundles.set(path, bundle(path));
  return new Program(process.execPath, [bundles.get(path), ...args], env);
}
