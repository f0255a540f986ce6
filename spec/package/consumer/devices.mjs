// Echo servers for the pages of the origin that is given, each behind a tunnel. They last until stdin ends.
import * as rxjs from 'rxjs';
import * as dtls from 'rxjs-dtls';
import { udpListen } from 'rxjs-dtls/udp';
import { webSocketTunnel } from 'rxjs-dtls/websocket';
import { CREDENTIALS, roles } from './echo.cjs';

const LOOPBACK = { host: '127.0.0.1', port: 0 };

async function start(credentials) {
  const [server, { pin }] = await CREDENTIALS[credentials](dtls);
  const to = await new Promise((onListening) => {
    udpListen({ ...LOOPBACK, onListening })
      .pipe(roles(rxjs, dtls).serve(server))
      .subscribe();
  });
  const { address } = await new Promise((resolve) => {
    webSocketTunnel({ ...LOOPBACK, to, allowOrigins: [process.argv[2]] }).subscribe(resolve);
  });
  return { url: `ws://${address.host}:${address.port}`, pin };
}

console.log(JSON.stringify({ psk: await start('psk'), certificate: await start('certificate') }));
process.stdin.on('end', () => process.exit()).resume();
