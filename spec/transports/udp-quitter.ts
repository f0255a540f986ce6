/* A program that unsubscribes when its stdin ends, and must then exit by itself: `client PORT` or `server`. */
import { tap } from 'rxjs';
import { dtlsClient, dtlsServer } from '../../index.js';
import { udpConnect, udpListen } from '../../transports/udp.js';
import { PSK } from '../support/world.js';

const [role, port = '0'] = process.argv.slice(2);
const [transport, operator] = role === 'client' ? [udpConnect, dtlsClient] : [udpListen, dtlsServer];

const subscription = transport({ host: '127.0.0.1', port: Number(port) })
  .pipe(
    tap(({ local }) => console.log(`bound to ${local.port}`)),
    // A timer that was left behind would outlast the test.
    operator({ psk: PSK, retransmission: { initial: 60_000 } }),
  )
  .subscribe(() => console.log('established'));

process.stdin.resume().on('end', () => subscription.unsubscribe());
