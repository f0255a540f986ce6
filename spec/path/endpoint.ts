/*
 * One end of a session that discovers its path: endpoint.ts listen|connect HOST
 *
 * It prints each `mtu` event, sends the largest message that the event allows, and prints the size of each
 * message that it receives.
 */
import { mergeMap, tap } from 'rxjs';
import { dtlsClient, dtlsServer } from 'rxjs-dtls';
import { udpConnect, udpListen } from 'rxjs-dtls/udp';
import { psk } from '../cli/psk.js';

const [role, host] = process.argv.slice(2);
const address = { host, port: 5684 };
const options = { psk, pathMtu: { confirmInterval: 1000 } };

const sessions =
  role === 'listen'
    ? udpListen(address).pipe(
        tap(() => console.log('listening')),
        dtlsServer(options),
      )
    : udpConnect(address).pipe(dtlsClient(options));

function follow(session, event) {
  if (event.type === 'message') console.log(`got ${event.data.length}`);
  if (event.type !== 'mtu') return;
  console.log(`mtu ${event.state} ${event.size ?? event.reason}`);
  session.send(new Uint8Array(session.maxMessageSize));
  console.log(`sent ${session.maxMessageSize}`);
}

sessions
  .pipe(
    tap(() => console.log('connected')),
    mergeMap((session) => session.pipe(tap((event) => follow(session, event)))),
  )
  .subscribe();
