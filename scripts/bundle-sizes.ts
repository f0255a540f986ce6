import { build as esbuild } from 'esbuild';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build as vite, defaultClientConditions } from 'vite';

const ENTRY = fileURLToPath(new URL('psk-client.ts', import.meta.url));
const SOURCE = 'rxjs-dtls-source';

/** Each gives the chunks of a page: its code, the modules in it, and what it imports at once. */
const BUNDLERS = {
  async Vite() {
    const { output } = await vite({
      configFile: false,
      logLevel: 'silent',
      resolve: { conditions: [SOURCE, ...defaultClientConditions] },
      build: { write: false, rollupOptions: { input: ENTRY } },
    });
    return output.map(({ fileName, code, facadeModuleId, moduleIds, imports }) => ({
      name: fileName,
      code,
      modules: [facadeModuleId ?? '', ...moduleIds],
      imports,
    }));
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
    return Object.entries(metafile.outputs).map(([name, { entryPoint = '', inputs, imports }]) => ({
      name,
      code: outputFiles.find(({ path }) => path.endsWith(name)).text,
      modules: [entryPoint, ...Object.keys(inputs)],
      imports: imports.filter(({ kind }) => kind === 'import-statement').map(({ path }) => path),
    }));
  },
};

const gzipped = (chunks) => chunks.reduce((sum, { code }) => sum + gzipSync(code, { level: 9 }).length, 0);

/** The chunks that importing these modules fetches. */
function fetchedFor(chunks, paths) {
  const fetched = new Set(
    paths.map((path) => chunks.find(({ modules }) => modules.some((module) => module.endsWith(path)))),
  );
  for (const { imports } of fetched) {
    for (const chunk of chunks) if (imports.includes(chunk.name)) fetched.add(chunk);
  }
  return [...fetched];
}

const PAGE = ['scripts/psk-client.ts'];
const PAGE_AES = [...PAGE, 'lib/crypto/portable/aes.ts'];

/** Every chunk of the page, by bundler. */
export async function bundles() {
  return { Vite: await BUNDLERS.Vite(), esbuild: await BUNDLERS.esbuild() };
}

/** Gzipped bytes: what a page with a PSK fetches to speak both versions with ChaCha20 and with AES too, and all chunks. */
export const sizesOf = (chunks) => ({
  psk: gzipped(fetchedFor(chunks, PAGE)),
  pskAes: gzipped(fetchedFor(chunks, PAGE_AES)),
  all: gzipped(chunks),
});

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const sizes = Object.entries(await bundles()).map(([bundler, chunks]) => [bundler, sizesOf(chunks)]);
  console.table(Object.fromEntries(sizes));
}
