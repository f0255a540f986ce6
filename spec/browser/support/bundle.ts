import { build } from 'esbuild';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A page that runs one module. */
export const htmlFor = (script) => `<!doctype html><script type="module" src="${script}"></script>`;

async function bundleAnew(entry) {
  const { outputFiles } = await build({
    entryPoints: { main: fileURLToPath(entry) },
    conditions: ['rxjs-dtls-source', 'module'],
    bundle: true,
    splitting: true,
    format: 'esm',
    outdir: '.',
    write: false,
  });
  const scripts = outputFiles.map(({ path, text }) => [`/${basename(path)}`, text]);
  return { '/': htmlFor('/main.js'), ...Object.fromEntries(scripts) };
}

const bundles = new Map();

/** The files, by path, of a site that runs the module at the URL `entry` as `/main.js`, on our source. */
export function bundle(entry) {
  if (!bundles.has(entry.href)) bundles.set(entry.href, bundleAnew(entry));
  return bundles.get(entry.href);
}
