// A gateway: many devices on one socket, a key file that may change, and commands by name.
// Run it with simulated devices, or with your own keys: PORT=5684 npm run example:gateway -- KEY_FILE
import { createInterface } from 'node:readline';
import { createCounters, dtlsServer, fleet } from 'rxjs-dtls';
import { watchPskFile } from 'rxjs-dtls/file';
import { udpListen } from 'rxjs-dtls/udp';
import { DEMO_KEYS, onListening } from './support/devices.js';

const keys = watchPskFile(process.argv[2] ?? DEMO_KEYS);
const counters = createCounters();
const socket = udpListen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 0), onListening });
const devices = fleet(socket.pipe(dtlsServer({ psk: keys, counters })), { keys });
const quote = (data: Uint8Array) => JSON.stringify(Buffer.from(data).toString()); // So it cannot forge a line.

devices.subscribe((event) => {
  const cause = 'error' in event && event.error ? `: ${event.error.message}` : '';
  if (event.type === 'message') console.log(`${event.name} says ${quote(event.data)}`);
  else if (event.type !== 'liveness') console.log(`${event.name} ${event.type}${cause}`);
});

const input = createInterface(process.stdin).on('line', (line) => {
  const [name = '', ...words] = line.split(' ');
  if (line === 'counters') console.log(JSON.stringify(counters.snapshot()));
  else if (name) devices.send(name, words.join(' ')); // It waits for a device that is away.
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => (input.close(), devices.close()));
