// DTLS in an RxJS app: JSON, connection status, request and response, and reconnecting.
// Run it with: npm run example:app
import { randomBytes, randomUUID } from 'node:crypto';
import {
  concat,
  filter,
  first,
  interval,
  map,
  merge,
  of,
  repeat,
  ReplaySubject,
  retry,
  switchMap,
  take,
  tap,
  timeout,
} from 'rxjs';
import { type Address, dtlsClient, dtlsServer, messages, perSession, sendTo, type Session } from 'rxjs-dtls';
import { udpConnect, udpListen } from 'rxjs-dtls/udp';

type Message =
  | { kind: 'reading'; celsius: number }
  | { kind: 'question'; id: string }
  | { kind: 'answer'; id: string; target: number };

const psk = { identity: 'thermostat', key: randomBytes(16) };
const encode = (message: Message) => JSON.stringify(message);
const received = <Kind extends Message['kind']>(session: Session, kind: Kind) =>
  session.pipe(
    messages('utf8'),
    map((text) => JSON.parse(text) as Message),
    filter((message): message is Extract<Message, { kind: Kind }> => message.kind === kind),
  );

// The server answers questions. It hangs up after three readings, to show the client reconnecting.
const serve = (session: Session) =>
  merge(
    received(session, 'question').pipe(
      map(({ id }) => encode({ kind: 'answer', id, target: 21 })),
      sendTo(session),
    ),
    received(session, 'reading').pipe(
      map(({ celsius }) => `server: ${session.peer.name} reads ${celsius} °C`),
      take(3),
      tap({ complete: () => session.close() }),
    ),
  );

const address = new ReplaySubject<Address>(1);
const server = udpListen({ host: '127.0.0.1', port: 0, onListening: (bound) => address.next(bound) })
  .pipe(
    dtlsServer({ psk }),
    perSession(serve, (error, { peer }) => console.error(peer.name, error)),
  )
  .subscribe(console.log);

// DTLS does not resend or order messages, so a request needs an id, a timeout and a retry.
function askForTarget(session: Session) {
  const id = randomUUID();
  return merge(received(session, 'answer'), of(encode({ kind: 'question', id })).pipe(sendTo(session))).pipe(
    first((answer) => answer.id === id),
    timeout(1_000),
    retry(3),
    map(({ target }) => `the target is ${target} °C`),
  );
}

const readings = interval(250).pipe(map((count) => encode({ kind: 'reading', celsius: 18 + count })));

address
  .pipe(
    switchMap(udpConnect),
    dtlsClient({ psk, heartbeat: { idle: 10_000 }, handshakeTimeout: 10_000 }),
    switchMap((session) =>
      merge(session.status, concat(askForTarget(session), readings.pipe(sendTo(session)))),
    ),
    tap({ error: console.error }), // Otherwise retry() would hide a wrong key.
    retry({ delay: 500 }), // The handshake failed, or the server is dead.
    repeat({ delay: 500, count: 2 }), // The server closed the session. Without `count`, it goes on for ever.
  )
  .subscribe({ next: (text) => console.log(`client: ${text}`), complete: () => server.unsubscribe() });
