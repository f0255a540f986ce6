// Simulated thermometers. The first has a bad battery, and keeps vanishing without a word.
import { defer, delay, filter, map, merge, type Observable, repeat, take, tap, timer } from 'rxjs';
import { type Address, type ChannelEvent, dtlsClient, type Link, reconnecting, sendTo } from 'rxjs-dtls';
import { udpConnect } from 'rxjs-dtls/udp';
import { deviceKey } from './keys.js';
import { timersFor } from './timers.js';

export interface Simulation {
  readonly gateway: Address;
  readonly secret: string;
  readonly size: number;
  readonly idle: number;
}

const measure = () => JSON.stringify({ celsius: Math.round(180 + Math.random() * 60) / 10 });

function thermometer(
  name: string,
  transport: Observable<Link>,
  { secret, idle }: Simulation,
): Observable<ChannelEvent> {
  const psk = { identity: name, key: deviceKey(secret, name) };
  const client = transport.pipe(dtlsClient({ psk, connectionId: true, ...timersFor(idle) }));
  const channel = reconnecting(client, { probeAfter: idle, probeTimeout: idle });
  const logFailure = (event: ChannelEvent) => {
    if (event.type === 'failed') console.error(`${name} cannot connect: ${event.error.message}`);
  };
  return merge(channel.pipe(tap(logFailure)), timer(0, idle / 2).pipe(map(measure), sendTo(channel)));
}

function healthy(name: string, simulation: Simulation): Observable<unknown> {
  return thermometer(name, udpConnect(simulation.gateway), simulation);
}

function withBadBattery(name: string, simulation: Simulation): Observable<unknown> {
  const { gateway, idle } = simulation;
  return defer(() => {
    let hasPower = true;
    // Unsubscribing would otherwise send close_notify, which a device without power cannot.
    const powered = (link: Link): Link => ({
      ...link,
      send(data, to) {
        if (hasPower) link.send(data, to);
      },
    });
    const events = thermometer(name, udpConnect(gateway).pipe(map(powered)), simulation);
    return events.pipe(
      filter(({ type }) => type === 'connected'),
      delay(1.5 * idle),
      tap(() => (hasPower = false)),
      take(1),
    );
  }).pipe(repeat({ delay: 10 * idle }));
}

export function simulate(simulation: Simulation): Observable<unknown> {
  const device = (_: unknown, index: number) =>
    (index === 0 ? withBadBattery : healthy)(`sensor-${index + 1}`, simulation);
  return merge(...Array.from({ length: simulation.size }, device));
}
