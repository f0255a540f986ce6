// Readings come in over DTLS, and go out to MQTT.
import type { AddressInfo } from 'node:net';
import type { Observable } from 'rxjs';
import { type Address, createCounters, type Diagnostic, dtlsServer, fleet, formatAddress } from 'rxjs-dtls';
import { udpListen } from 'rxjs-dtls/udp';
import { deviceKey, isDeviceName } from './keys.js';
import { serveMetrics } from './metrics.js';
import { startMosquitto } from './mosquitto.js';
import { connectPublisher } from './publisher.js';
import { reports } from './reports.js';
import type { Settings } from './settings.js';
import { timersFor } from './timers.js';

/** Drops and failed handshakes are only counted, or a stranger could fill the log. */
function logFault(diagnostic: Diagnostic): void {
  if (diagnostic.type === 'store_fault') console.error(diagnostic.error.message);
}

/** Resolves once `stopping` has emitted, and the sessions are closed or handed over. */
export async function runGateway(
  settings: Settings,
  stopping: Observable<unknown>,
  onListening: (address: Address) => void,
): Promise<void> {
  const { address, secret, redis } = settings;

  const broker = settings.broker ?? (await startMosquitto());
  const publisher = await connectPublisher(broker);
  const { protocol, host } = new URL(broker);
  console.log(`publishing to ${protocol}//${host}`);

  const counters = createCounters();
  const metrics = await serveMetrics(counters, { host: '127.0.0.1', port: settings.metricsPort });
  console.log(`metrics at http://127.0.0.1:${(metrics.address() as AddressInfo).port}/metrics`);

  const cluster = redis ? (await import('./cluster.js')).joinCluster(redis, secret, stopping) : undefined;

  function announce(bound: Address): void {
    console.log(`listening on udp://${formatAddress(bound)}`);
    onListening(bound);
  }

  const server = udpListen({ ...address, receiveBuffer: 4 * 1024 * 1024, onListening: announce }).pipe(
    dtlsServer({
      psk: (_, { text }) => (isDeviceName(text) ? deviceKey(secret, text) : undefined),
      connectionId: true,
      inactivityTimeout: 10 * settings.idle,
      limits: { sessions: 50_000, handshakes: 2000 },
      counters,
      diagnostics: logFault,
      ...timersFor(settings.idle),
      ...cluster,
    }),
  );
  const devices = fleet(server);
  // With hand-over the server ends by itself. Closing would send close_notify.
  if (!cluster) stopping.subscribe(() => devices.close());

  await devices.pipe(reports()).forEach((report) => {
    if (report.type === 'state') console.log(`${report.device} is ${report.state}`);
    publisher.publish(report);
  });

  metrics.close();
  await publisher.close();
}
