// Serves the folder site/, opens it in the Firefox that is given, and prints what the page reports.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { withDevices } from './with-devices.cjs';

const scripts = readdirSync('site').map((name) => [`/${name}`, readFileSync(`site/${name}`)]);
const files = new Map([['/', '<!doctype html><script type="module" src="/page.js"></script>'], ...scripts]);

const site = createServer(async (request, response) => {
  if (request.url === '/report') site.emit('report', await text(request));
  response.setHeader('content-type', request.url.endsWith('.js') ? 'text/javascript' : 'text/html');
  response.end(files.get(request.url));
});
await once(site.listen(0, '127.0.0.1'), 'listening');
const origin = `http://127.0.0.1:${site.address().port}`;

await withDevices(origin, async (devices) => {
  files.set('/devices', JSON.stringify(devices));
  const profile = mkdtempSync(resolve('profile-'));
  const firefox = spawn(process.argv[2], ['--headless', '--no-remote', '--profile', profile, origin], {
    env: { PATH: process.env.PATH, HOME: profile, TMPDIR: profile },
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const exited = once(firefox, 'exit').then(([code]) => [JSON.stringify({ outcome: `It exited: ${code}` })]);
  const [report] = await Promise.race([once(site, 'report'), exited]);
  console.log(report);
});
// Firefox ends with this process, which is the first of their namespace.
process.exit();
