// A gateway: many devices on one socket, keys from a file, commands by name, and counters.
// Run it with: npm run example:gateway
// It reads the file again on SIGHUP, or when you type "reload".
// With your own keys, and no simulated devices: PORT=5684 npm run example:gateway -- KEY_FILE
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { map, merge, ReplaySubject } from 'rxjs';
import {
  type Address,
  createCounters,
  dtlsServer,
  formatAddress,
  messages,
  parsePskList,
  perSession,
  type Session,
} from 'rxjs-dtls';
import { udpListen } from 'rxjs-dtls/udp';
import { DEMO_KEYS, simulatedDevices } from './support/devices.js';

const keyFile = process.argv[2];
const readKeys = () => parsePskList(readFileSync(keyFile ?? DEMO_KEYS));
// The server reads a Map at each handshake. An array it would copy, and never see changed.
const keys = new Map<string, Uint8Array>();
for (const { identity, key } of readKeys()) keys.set(identity, key);
const counters = createCounters();
const devices = new Map<string, Session>();

function serve(session: Session) {
  const { name } = session.peer;
  devices.get(name)?.close(); // A device that lost power comes back from a new port, beside its old session.
  devices.set(name, session);
  return merge(
    session.status.pipe(map((status) => `${name} is ${status}`)),
    session.pipe(
      messages('utf8'),
      map((text) => `${name} says ${JSON.stringify(text)}`), // Quoted, so that it cannot forge a line.
    ),
  );
}

function reload() {
  let fresh: Map<string, Uint8Array>;
  try {
    fresh = new Map(readKeys().map(({ identity, key }) => [identity, key]));
  } catch (error) {
    return `The old keys stay. ${(error as Error).message}`;
  }
  for (const [name, old] of keys) {
    const key = fresh.get(name);
    if (key && Buffer.compare(key, old) === 0) continue;
    keys.delete(name);
    devices.get(name)?.close(); // Removing a key stops handshakes and resumptions, but ends no session.
  }
  for (const [name, key] of fresh) keys.set(name, key);
  return `Keys in use: ${keys.size}`;
}

function obey(line: string) {
  const [name = '', ...words] = line.split(' ');
  if (line === 'counters') return JSON.stringify(counters.snapshot());
  if (line === 'reload') return reload();
  const session = devices.get(name);
  if (!session?.isOpen) return `${name} is not connected`;
  const command = words.join(' ');
  if (Buffer.byteLength(command) > session.maxMessageSize) return `too long for ${name}`;
  session.send(command);
  return `sent to ${name}`;
}

const address = new ReplaySubject<Address>(1);
const port = Number(process.env.PORT ?? 0);
const gateway = udpListen({ host: '127.0.0.1', port, onListening: (bound) => address.next(bound) })
  .pipe(
    dtlsServer({ psk: keys, heartbeat: { idle: 10_000 }, counters }),
    perSession(serve, (error, { peer }) => console.error(peer.name, error)),
  )
  .subscribe(console.log);

address.subscribe((bound) => {
  console.log(`Listening on udp://${formatAddress(bound)}. Type "NAME COMMAND", "counters" or "reload".`);
  if (!keyFile) gateway.add(simulatedDevices(bound, readKeys()).subscribe());
});

const input = createInterface(process.stdin).on('line', (line) => console.log(obey(line)));
process.on('SIGHUP', () => console.log(reload()));

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    gateway.unsubscribe(); // Tells each device, stops the timers and frees the socket.
    input.close();
  });
}
