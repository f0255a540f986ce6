// A gateway from DTLS to MQTT, with a simulated fleet. Run it with: npm run example:mqtt-gateway
import { ReplaySubject, takeUntil } from 'rxjs';
import type { Address } from 'rxjs-dtls';
import { simulate } from './devices.js';
import { runGateway } from './gateway.js';
import { readSettings } from './settings.js';

const stopping = new ReplaySubject<void>(1);
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stopping.next());

// A broker or a Redis that hangs must not keep the process from ending.
stopping.subscribe(() => setTimeout(() => process.exit(1), 10_000));

try {
  const settings = readSettings();
  const { secret, idle, devices: size } = settings;
  const runFleet = (gateway: Address) =>
    simulate({ gateway, secret, size, idle })
      .pipe(takeUntil(stopping))
      .forEach(() => undefined);

  if (settings.isFleetOnly) await runFleet(settings.address);
  else await runGateway(settings, stopping, runFleet);
  process.exit(0);
} catch (error) {
  console.error((error as Error).message);
  process.exit(1);
}
