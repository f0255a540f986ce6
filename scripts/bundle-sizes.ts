import { build as esbuild } from 'esbuild';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build as vite, defaultClientConditions } from 'vite';

const ENTRY = fileURLToPath(new URL('psk-client.ts', import.meta.url));
const SOURCE = 'rxjs-dtls-source';

/** Each gives the chunks of a page: its code, whether it is the entry, and what it imports at once. */
const BUNDLERS = {
  async Vite() {
    const { output } = await vite({
      configFile: false,
      logLevel: 'silent',
      resolve: { conditions: [SOURCE, ...defaultClientConditions] },
      build: { write: false, rollupOptions: { input: ENTRY } },
    });
    return output.map(({ fileName, code, isEntry, imports }) => ({ name: fileName, code, isEntry, imports }));
  },

  async esbuild() {
    const { outputFiles, metafile } = await esbuild({
      entryPoints: { main: ENTRY },
      conditions: [SOURCE, 'module'],
      bundle: true,
      minify: true,
      splitting: true,
      format: 'esm',
      outdir: '.',
      metafile: true,
      write: false,
    });
    return Object.entries(metafile.outputs).map(([name, { imports }]) => ({
      name,
      code: outputFiles.find(({ path }) => path.endsWith(name)).text,
      isEntry: name === 'main.js',
      imports: imports.filter(({ kind }) => kind === 'import-statement').map(({ path }) => path),
    }));
  },
};

const gzipped = (chunks) => chunks.reduce((sum, { code }) => sum + gzipSync(code, { level: 9 }).length, 0);

/** Gzipped bytes by bundler: what a page with a PSK fetches, and what is left to be fetched on use. */
export async function bundleSizes() {
  const sizes = {};
  for (const [bundler, bundle] of Object.entries(BUNDLERS)) {
    const chunks = await bundle();
    const first = new Set(chunks.filter(({ isEntry }) => isEntry));
    for (const { imports } of first) {
      for (const chunk of chunks) if (imports.includes(chunk.name)) first.add(chunk);
    }
    sizes[bundler] = { psk: gzipped([...first]), onUse: gzipped(chunks.filter((one) => !first.has(one))) };
  }
  return sizes;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) console.table(await bundleSizes());
