// A UDP server, a tunnel to it, and a web server for page.ts. Run it with: npm run example:page
//
//   page ── WebSocket ── tunnel ── UDP ── server
//     └────────── one DTLS session ─────────┘
import { randomBytes } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { context } from 'esbuild';
import { map, ReplaySubject, switchMap } from 'rxjs';
import { type Address, dtlsServer, messages, perSession, sendTo } from 'rxjs-dtls';
import { udpListen } from 'rxjs-dtls/udp';
import { webSocketTunnel } from 'rxjs-dtls/websocket';

const host = '127.0.0.1';
const key = randomBytes(16);

// Any bundler and web server will do.
const folder = fileURLToPath(new URL('.', import.meta.url));
const site = await context({
  entryPoints: [`${folder}page.ts`],
  outdir: folder,
  write: false,
  bundle: true,
  format: 'esm',
  conditions: ['rxjs-dtls-source', 'module'], // Takes the library from its source. Your project leaves this out.
});
const origin = `http://${host}:${(await site.serve({ host, port: 0, servedir: folder })).port}`;

// The server knows nothing of pages or tunnels.
const address = new ReplaySubject<Address>(1);
const server = udpListen({ host, port: 0, onListening: (bound) => address.next(bound) })
  .pipe(
    dtlsServer({ psk: { identity: 'page', key } }),
    perSession(
      (session) =>
        session.pipe(
          messages('utf8'),
          map((text) => `The server got: ${text}`),
          sendTo(session),
        ),
      console.error,
    ),
  )
  .subscribe();

const tunnel = address
  .pipe(switchMap((to) => webSocketTunnel({ host, port: 0, to, allowOrigins: [origin] })))
  .subscribe((event) => {
    if (event.type !== 'listening') return console.log(`tunnel: ${event.type}`);
    console.log(`Open ${origin}/#tunnel=${event.address.port}&key=${key.toString('hex')}\nCtrl-C ends it.`);
  });

process.on('SIGINT', () => {
  server.unsubscribe();
  tunnel.unsubscribe();
  void site.dispose();
});
