// Bundles the page in memory, and serves it from there.
import type { RequestListener } from 'node:http';
import { basename, extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const MEDIA_TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
};

export async function site(devicePin: string): Promise<RequestListener> {
  const { outputFiles } = await build({
    absWorkingDir: fileURLToPath(new URL('page', import.meta.url)),
    entryPoints: ['index.html', 'style.css', 'main.ts'],
    loader: { '.html': 'copy' },
    define: { DEVICE_PIN: JSON.stringify(devicePin) },
    // Takes the library from its source, so that the demo needs no build. An application leaves this out.
    conditions: ['rxjs-dtls-source', 'module'],
    bundle: true,
    splitting: true,
    format: 'esm',
    outdir: 'out',
    write: false,
  });
  const files = new Map(outputFiles.map((file) => [`/${basename(file.path)}`, file.contents]));

  return ({ url = '/' }, response) => {
    const path = url.replace(/\?.*/, '').replace(/^\/$/, '/index.html');
    const contents = files.get(path);
    if (!contents) {
      response.writeHead(404).end();
      return;
    }
    response.writeHead(200, {
      'Content-Type': MEDIA_TYPES[extname(path)],
      'Content-Security-Policy': "default-src 'self'; img-src data:",
      'Cache-Control': 'no-store',
    });
    response.end(contents);
  };
}
