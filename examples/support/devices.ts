// Simulated devices for gateway.ts. Each reports now and then, confirms commands, and reconnects after "reboot".
import { map, merge, type Observable, repeat, retry, switchMap, takeWhile, timer } from 'rxjs';
import { type Address, dtlsClient, messages, type Psk, sendTo } from 'rxjs-dtls';
import { udpConnect } from 'rxjs-dtls/udp';

export const DEMO_KEYS = new URL('demo.psk', import.meta.url);

const readings = timer(0, 15_000).pipe(map((count) => `reading ${count}`));

const device = (gateway: Address, psk: Psk) =>
  udpConnect(gateway).pipe(
    dtlsClient({ psk }),
    switchMap((session) => {
      const commands = session.pipe(messages('utf8'));
      const confirmations = commands.pipe(map((command) => `done: ${command}`));
      return merge(merge(readings, confirmations).pipe(sendTo(session)), commands);
    }),
    takeWhile((command) => command !== 'reboot'),
    retry({ delay: 500 }),
    repeat({ delay: 500 }),
  );

export function simulatedDevices(gateway: Address, keys: readonly Psk[]): Observable<unknown> {
  console.log('The devices are simulated, and their keys are public. Try "pump start" and "door reboot".');
  return merge(...keys.map((psk) => device(gateway, psk)));
}
