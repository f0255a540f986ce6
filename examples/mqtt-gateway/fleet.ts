// Simulated thermometers. The first has a bad battery, and keeps vanishing without a word.
import { defer, map, merge, type Observable, repeat, retry, switchMap, takeWhile, tap, timer } from 'rxjs';
import { type Address, dtlsClient, type Link, sendTo, type Session } from 'rxjs-dtls';
import { udpConnect } from 'rxjs-dtls/udp';
import { deviceKey } from './keys.js';
import { timersFor } from './timers.js';

export interface FleetOptions {
  readonly gateway: Address;
  readonly secret: string;
  readonly size: number;
  readonly idle: number;
}

const measure = () => JSON.stringify({ celsius: Math.round(180 + Math.random() * 60) / 10 });

function connect(
  name: string,
  transport: Observable<Link>,
  { secret, idle }: FleetOptions,
): Observable<Session> {
  const psk = { identity: name, key: deviceKey(secret, name) };
  return transport.pipe(
    dtlsClient({ psk, connectionId: true, ...timersFor(idle) }),
    retry({ delay: () => timer(Math.random() * idle) }),
    repeat({ delay: idle }),
  );
}

const report = (session: Session, idle: number) => timer(0, idle / 2).pipe(map(measure), sendTo(session));

function healthy(name: string, options: FleetOptions): Observable<unknown> {
  return connect(name, udpConnect(options.gateway), options).pipe(
    switchMap((session) => report(session, options.idle)),
  );
}

function withBadBattery(name: string, options: FleetOptions): Observable<unknown> {
  const { gateway, idle } = options;
  return defer(() => {
    let hasPower = true;
    // Unsubscribing would otherwise send close_notify, which a device without power cannot.
    const powered = (link: Link): Link => ({
      ...link,
      send(data, to) {
        if (hasPower) link.send(data, to);
      },
    });
    const powerCut = timer(1.5 * idle).pipe(tap(() => (hasPower = false)));
    return connect(name, udpConnect(gateway).pipe(map(powered)), options).pipe(
      switchMap((session) => merge(report(session, idle), powerCut)),
      takeWhile(() => hasPower),
    );
  }).pipe(repeat({ delay: 10 * idle }));
}

export function fleet(options: FleetOptions): Observable<unknown> {
  const device = (_: unknown, index: number) =>
    (index === 0 ? withBadBattery : healthy)(`sensor-${index + 1}`, options);
  return merge(...Array.from({ length: options.size }, device));
}
