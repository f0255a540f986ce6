// A token that is worthless to a thief, on loopback UDP (draft-balfanz-tls-obc-00 §4.3).
// Run it with: npm run example:token-binding
import { randomBytes } from 'node:crypto';
import { firstValueFrom, map, merge, of, ReplaySubject, switchMap } from 'rxjs';
import {
  type Address,
  bindToken,
  dtlsClient,
  dtlsServer,
  memoryOriginStore,
  messages,
  type OriginStore,
  type PeerIdentity,
  perSession,
  selfSigned,
  sendTo,
  verifyToken,
} from 'rxjs-dtls';
import { udpConnect, udpListen } from 'rxjs-dtls/udp';

const { cert, key, pin } = await selfSigned();
const secret = randomBytes(32);

// The server keeps nothing for a client: the token itself says whose key it goes with.
function answer(request: string, client: PeerIdentity): string {
  // A real server would check a password here.
  if (request === 'log in') return bindToken('alice', client, secret);
  const user = verifyToken(request, client, secret);
  return user === undefined ? 'refused' : `welcome, ${user}`;
}

const bound = new ReplaySubject<Address>(1);
const server = udpListen({ host: '127.0.0.1', port: 0, onListening: (address) => bound.next(address) })
  .pipe(
    dtlsServer({ cert, key, originBound: true }),
    perSession(
      (session) =>
        session.pipe(
          messages('utf8'),
          map((request) => answer(request, session.peer.identity)),
          sendTo(session),
        ),
      console.error,
    ),
  )
  .subscribe();

/** One request on a connection of its own. The store holds the client's key, and so is its identity. */
function ask(store: OriginStore, request: string): Promise<string> {
  return firstValueFrom(
    bound.pipe(
      switchMap(udpConnect),
      dtlsClient({ pin, originBound: { store } }),
      switchMap((session) => merge(session.pipe(messages('utf8')), of(request).pipe(sendTo(session)))),
    ),
  );
}

const alice = memoryOriginStore();
const thief = memoryOriginStore();

const token = await ask(alice, 'log in');
console.log(`Alice logs in:           ${token}`);
console.log(`Alice comes back:        ${await ask(alice, token)}`);
console.log(`A thief shows her token: ${await ask(thief, token)}`);
server.unsubscribe();
