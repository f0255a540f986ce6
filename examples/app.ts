// DTLS in an RxJS app: JSON, connection status, request and response, and reconnecting.
// Run it with: npm run example:app
import { randomBytes, randomUUID } from 'node:crypto';
import { concat, filter, interval, map, merge, ReplaySubject, switchMap, take, takeWhile, tap } from 'rxjs';
import { dtlsClient, dtlsServer, messages, perSession, reconnecting, request, sendTo } from 'rxjs-dtls';
import type { Address, Session } from 'rxjs-dtls';
import { udpConnect, udpListen } from 'rxjs-dtls/udp';

type Message = { kind: 'reading' | 'question' | 'answer'; id?: string; celsius?: number };

const psk = { identity: 'thermostat', key: randomBytes(16) };
const encode = (message: Message) => JSON.stringify(message);
const decode = (bytes: Uint8Array) => JSON.parse(new TextDecoder().decode(bytes)) as Message;

// The server answers questions. It hangs up after three readings, to show the client reconnecting.
function serve(session: Session) {
  const received = session.pipe(messages(), map(decode));
  return merge(
    received.pipe(
      filter(({ kind }) => kind === 'question'),
      map((question) => encode({ ...question, kind: 'answer', celsius: 21 })),
      sendTo(session),
    ),
    received.pipe(
      filter(({ kind }) => kind === 'reading'),
      map(({ celsius }) => `server: ${session.peer.name} reads ${celsius} °C`),
      take(3),
      tap({ complete: () => session.close() }),
    ),
  );
}

const address = new ReplaySubject<Address>(1);
const server = udpListen({ host: '127.0.0.1', port: 0, onListening: (bound) => address.next(bound) })
  .pipe(
    dtlsServer({ psk }),
    perSession(serve, (error, { peer }) => console.error(peer.name, error)),
  )
  .subscribe(console.log);

const channel = reconnecting(address.pipe(switchMap(udpConnect), dtlsClient({ psk })));

// DTLS does not resend or order messages, so a request needs an id, a timeout and retries.
function askForTarget() {
  const id = randomUUID();
  const match = (bytes: Uint8Array) => decode(bytes).id === id;
  return request(channel, encode({ kind: 'question', id }), { match, timeout: 1_000, retries: 3 }).pipe(
    map((bytes) => `the target is ${decode(bytes).celsius} °C`),
  );
}

const readings = interval(250).pipe(map((count) => encode({ kind: 'reading', celsius: 18 + count })));

// On each new session the client asks for its target, and then reports until that session ends.
let hangUps = 0;
channel
  .pipe(
    tap((event) => event.type === 'failed' && console.error(event.error)), // Such as a wrong key.
    filter((event) => event.type === 'connected'),
    switchMap(({ session }) => merge(session.status, concat(askForTarget(), readings.pipe(sendTo(session))))),
    takeWhile((text) => text !== 'closed' || ++hangUps < 2, true), // Without this, it goes on for ever.
  )
  .subscribe({ next: (text) => console.log(`client: ${text}`), complete: () => server.unsubscribe() });
