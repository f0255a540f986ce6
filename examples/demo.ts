// A sensor and a gateway on loopback UDP, and a path between them that fails. Run it with: npm run demo
import { randomBytes } from 'node:crypto';
import {
  filter,
  map,
  merge,
  type Observable,
  of,
  ReplaySubject,
  retry,
  switchMap,
  takeWhile,
  tap,
  timer,
} from 'rxjs';
import {
  type Address,
  dtlsClient,
  dtlsServer,
  formatAddress,
  type Link,
  messages,
  perSession,
  sendTo,
  type SessionEvent,
} from 'rxjs-dtls';
import { udpConnect, udpListen } from 'rxjs-dtls/udp';
import { heading, log } from './support/print.js';

const psk = { identity: 'sensor-7', key: randomBytes(32) };
const decode = (data: Uint8Array) => new TextDecoder().decode(data);

// The path. A link is a plain object, so wrapping one is enough to lose its datagrams.
let isCut = false;
const cuttable = (link: Link): Link => ({
  ...link,
  datagrams: link.datagrams.pipe(filter(() => !isCut)),
  send(data, to) {
    if (!isCut) link.send(data, to);
  },
});

// The gateway: any number of sensors on one socket. It acknowledges each message.
const bound = new ReplaySubject<Address>(1);
function onListening(address: Address): void {
  log('gateway', 'listening', `udp://${formatAddress(address)}`);
  bound.next(address);
}
const gateway = udpListen({ host: '127.0.0.1', port: 0, onListening }).pipe(
  dtlsServer({ psk }),
  perSession(
    (session) =>
      session.pipe(
        messages('utf8'),
        tap((text) => log('gateway', 'message', `"${text}" from ${session.peer.name}`)),
        map((text) => `stored ${text}`),
        sendTo(session),
      ),
    console.error,
  ),
);

// The sensor. Its timers are short for the show: by default it probes after 30 s and gives up 63 s later.
const readings = ['21.5 °C', '21.7 °C'];
const sensor = (address: Address): Observable<SessionEvent> =>
  udpConnect(address).pipe(
    map(cuttable),
    dtlsClient({ psk, heartbeat: { idle: 1000 }, retransmission: { initial: 250, max: 1000, limit: 3 } }),
    tap(({ negotiated }) => log('sensor', 'connected', `DTLS ${negotiated.protocol}, ${negotiated.cipher}`)),
    switchMap((session) => merge(session, of(readings.shift() ?? '').pipe(sendTo(session)))),
    retry({
      delay: () => timer(1000).pipe(tap(() => log('sensor', 'retrying', 'retry() subscribes again'))),
    }),
  );

function show(event: SessionEvent): void {
  if (event.type === 'message') log('sensor', 'message', `"${decode(event.data)}"`);
  else if (event.type === 'closed') log('sensor', 'closed', event.error?.message ?? event.reason);
  else if (event.type !== 'liveness') return;
  else if (event.state === 'alive') log('sensor', 'alive', `heartbeat answered in ${event.rtt} ms`);
  else if (event.state === 'silent') log('sensor', 'silent', `no answer, retransmission ${event.attempt}`);
  else log('sensor', 'dead', 'no retransmissions left');
}

// The plot: cut the path after two heartbeats, mend it once the session is lost, and end after a third.
let heartbeats = 0;
function direct(event: SessionEvent): void {
  if (event.type === 'liveness' && event.state === 'alive' && ++heartbeats === 2) {
    heading('2. The path is cut: every datagram is lost');
    isCut = true;
  } else if (event.type === 'closed' && isCut) {
    heading('3. The path is restored');
    isCut = false;
  }
}

heading('1. Encrypted messages and heartbeats');
await merge(gateway, bound.pipe(switchMap(sensor)))
  .pipe(
    tap(show),
    tap(direct),
    takeWhile(() => heartbeats < 3),
  )
  .forEach(() => undefined);
heading('Done. Unsubscribing sent close_notify and freed both sockets.');
