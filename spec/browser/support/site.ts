import { once } from 'node:events';
import { createServer } from 'node:http';
import { extname } from 'node:path';
import { LOOPBACK } from '../../interop/support/sockets.js';
import { onTeardown } from '../../interop/support/teardown.js';

const TYPES = { '.js': 'text/javascript', '.css': 'text/css' };

/** Serves `files`, by path, until the test ends. Gives its `origin`, and the paths `requested` so far. */
export async function serve(files) {
  const requested = [];
  const server = createServer(({ url }, response) => {
    const [path] = url.split('?');
    if (path === '/favicon.ico') return void response.writeHead(204).end();
    requested.push(path);
    const type = TYPES[extname(path)] ?? 'text/html';
    response.writeHead(path in files ? 200 : 404, { 'content-type': `${type}; charset=utf-8` });
    response.end(files[path]);
  });
  onTeardown(() => server.close().closeAllConnections());
  await once(server.listen(0, LOOPBACK), 'listening');
  return { origin: `http://${LOOPBACK}:${server.address().port}`, requested };
}
