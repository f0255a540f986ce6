// Simulated devices for gateway.ts. Each reports now and then, confirms commands, and reconnects after "reboot".
import { readFileSync } from 'node:fs';
import { fromEvent, map, merge, type Observable, repeat, takeUntil, takeWhile, timer } from 'rxjs';
import {
  type Address,
  dtlsClient,
  formatAddress,
  messages,
  parsePskList,
  type Psk,
  reconnecting,
  sendTo,
} from 'rxjs-dtls';
import { udpConnect } from 'rxjs-dtls/udp';

export const DEMO_KEYS = new URL('demo.psk', import.meta.url);

const readings = timer(0, 15_000).pipe(map((count) => `reading ${count}`));

function device(gateway: Address, psk: Psk): Observable<unknown> {
  const channel = reconnecting(udpConnect(gateway).pipe(dtlsClient({ psk })));
  const commands = channel.pipe(messages('utf8'));
  const confirmations = commands.pipe(map((command) => `done: ${command}`));
  return merge(merge(readings, confirmations).pipe(sendTo(channel)), commands).pipe(
    takeWhile((command) => command !== 'reboot'),
    repeat({ delay: 500 }),
  );
}

/** Says where the gateway listens. Unless that was given a key file, it also starts the devices. */
export function onListening(gateway: Address): void {
  console.log(`Listening on udp://${formatAddress(gateway)}. Type "NAME COMMAND" or "counters".`);
  if (process.argv[2]) return;
  console.log('The devices are simulated, and their keys are public. Try "pump start" and "door reboot".');
  merge(...parsePskList(readFileSync(DEMO_KEYS)).map((psk) => device(gateway, psk)))
    .pipe(takeUntil(merge(fromEvent(process, 'SIGINT'), fromEvent(process, 'SIGTERM'))))
    .subscribe();
}
