// A page, a tunnel and a device, all on loopback. Run it with: npm run example:browser-demo
//
//   page ── WebSocket ── tunnel ── UDP ── device
//     └────────── one DTLS session ─────────┘
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { filter, ignoreElements, merge, ReplaySubject, switchMap, tap } from 'rxjs';
import { type Address, formatAddress, selfSigned } from 'rxjs-dtls';
import { udpListen } from 'rxjs-dtls/udp';
import { webSocketTunnel } from 'rxjs-dtls/websocket';
import { device } from './device.js';
import { site } from './site.js';

const host = '127.0.0.1';
const port = Number(process.env.PORT || 8080);

// The device's key is new at each start, and the page is built to trust that key alone.
const { cert, key, pin } = await selfSigned({ names: ['greenhouse.example'] });
const server = createServer(await site(pin));
try {
  await once(server.listen(port, host), 'listening');
} catch (error) {
  console.error(`${(error as Error).message}\nSet PORT to another port, or to 0 for any free one.`);
  process.exit(1);
}
const url = `http://${host}:${(server.address() as AddressInfo).port}/`;

const deviceAddress = new ReplaySubject<Address>(1);
const runningDevice = udpListen({
  host,
  port: 0,
  onListening: (address) => deviceAddress.next(address),
}).pipe(device({ cert, key }), ignoreElements());

// It leads to the device alone, and refuses the pages of other sites.
const runningTunnel = deviceAddress.pipe(
  switchMap((to) =>
    webSocketTunnel({ server, path: '/tunnel', to }).pipe(
      filter(({ type }) => type === 'listening'),
      tap(() => console.log(`Open ${url}\nIts tunnel leads to udp://${formatAddress(to)}. Ctrl-C ends it.`)),
    ),
  ),
);

const running = merge(runningDevice, runningTunnel).subscribe();

process.on('SIGINT', () => {
  running.unsubscribe();
  server.close().closeAllConnections();
});
