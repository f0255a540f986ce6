import { defer, Observable, type SchedulerLike, Subject, Subscription } from 'rxjs';
import { type Address, formatAddress } from '../lib/base/address.js';
import { checkInteger, checkKeys, checkNumber, checkType, MAX_DELAY } from '../lib/base/check.js';
import { DtlsError } from '../lib/base/errors.js';
import type { Datagram, Link } from './common/link.js';
import { readScheduler } from './common/scheduler.js';
import { LOSSY } from './common/traits.js';

export interface Packet extends Datagram {
  readonly to: Address;
}

/** How the path treats datagrams, in each direction alike. */
export interface Conditions {
  /** The chance, from 0 to 1, that one is lost. */
  readonly loss?: number | undefined;
  /** The chance that one arrives twice. */
  readonly duplication?: number | undefined;
  /** The chance that one is held back by up to twice the delay, or 2 ms, so that later ones overtake it. */
  readonly reordering?: number | undefined;
  /** One way. With 0, the default, delivery is synchronous. */
  readonly delay?: number | undefined;
  /** Larger ones vanish without a sign. */
  readonly mtu?: number | undefined;
  /** Sees each one first, and returns what travels in its place: none, itself, or others. */
  readonly intercept?: ((packet: Packet) => readonly Uint8Array[]) | undefined;
}

export interface SimulatedLinkOptions extends Conditions {
  /** The same seed gives the same losses. Default: 1. */
  readonly seed?: number | undefined;
  readonly scheduler?: SchedulerLike | undefined;
}

export interface SimulatedLink {
  /** The transport for `dtlsServer`, at 192.0.2.1:5684. It also goes by the name `localhost`. */
  readonly server: Observable<Link>;
  /** The transport for `dtlsClient`. Each subscription has a port of its own. */
  readonly client: Observable<Link>;
  /** The same at a fixed address, like a device that reboots. */
  clientAt(address: Address): Observable<Link>;
  /** Every datagram as it is sent, before anything happens to it. */
  readonly traffic: Observable<Packet>;
  /** Changes the named conditions from now on, and `undefined` restores a default. `{ loss: 1 }` cuts the path. */
  configure(conditions: Conditions): void;
  /** Delivers a datagram at once, as from any address. */
  inject(packet: Packet): void;
}

// Addresses reserved for documentation (RFC 5737).
const SERVER: Address = Object.freeze({ host: '192.0.2.1', port: 5684 });
const CLIENT_HOST = '198.51.100.1';
const CONDITION_KEYS = ['loss', 'duplication', 'reordering', 'delay', 'mtu', 'intercept'];

function readConditions({
  loss = 0,
  duplication = 0,
  reordering = 0,
  delay = 0,
  mtu = Infinity,
  intercept,
}: Conditions) {
  checkType('intercept', intercept, 'function');
  return {
    loss: checkNumber('loss', loss, 0, 1),
    duplication: checkNumber('duplication', duplication, 0, 1),
    reordering: checkNumber('reordering', reordering, 0, 1),
    delay: checkNumber('delay', delay, 0, MAX_DELAY / 3),
    mtu: checkInteger('mtu', mtu, 1, Infinity),
    intercept,
  };
}

/** A counter through MurmurHash3's finaliser: numbers from 0 up to 1, unrelated even for adjacent seeds. */
function seededRandom(seed: number): () => number {
  let counter = seed;
  return () => {
    let mixed = (counter = (counter + 0x9e3779b9) | 0);
    mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  };
}

/**
 * A network in memory, with one server and any number of clients. Each of its transports emits one link, at
 * once, and unsubscribing frees the address. None completes. One errors with `transport_failed` only if its
 * address is in use, as on a second subscription to `server`.
 *
 * Its time is the scheduler's, so a whole session runs under `TestScheduler`. There, unsubscribe from both ends,
 * or their heartbeats keep virtual time running for ever. Promises do not settle in virtual time, so let hooks
 * and stores give plain values or Observables.
 *
 * @example
 * testScheduler.run(({ expectObservable, hot }) => {
 *   const link = simulatedLink({ delay: 20 });
 *   const server = link.server.pipe(dtlsServer({ psk }), ignoreElements());
 *   const client = link.client.pipe(dtlsClient({ psk }), ignoreElements());
 *   hot('5s x').subscribe(() => link.configure({ loss: 1 })); // Cuts the path.
 *   expectObservable(merge(server, client), '^ 10s !').toBe('');
 * });
 */
export function simulatedLink(options: SimulatedLinkOptions = {}): SimulatedLink {
  checkKeys('', options, [...CONDITION_KEYS, 'seed', 'scheduler']);
  const scheduler = readScheduler(options.scheduler);
  const random = seededRandom(checkInteger('seed', options.seed ?? 1, 0, 2 ** 32 - 1));
  const endpoints = new Map<string, { datagrams: Subject<Datagram>; inFlight: Subscription }>();
  const traffic = new Subject<Packet>();
  let conditions = readConditions(options);
  let clients = 0;

  function inject({ data, from, to }: Packet): void {
    endpoints.get(formatAddress(to))?.datagrams.next({ data: new Uint8Array(data), from });
  }

  function carry(packet: Packet): void {
    const { loss, duplication, reordering, delay, mtu } = conditions;
    if (packet.data.length > mtu || random() < loss) return;
    for (let copies = random() < duplication ? 2 : 1; copies > 0; copies--) {
      const time = delay + (random() < reordering ? Math.ceil(random() * 2 * Math.max(delay, 1)) : 0);
      if (time === 0) {
        inject(packet);
        continue;
      }
      // The receiver owns the timer, so that none is left when both ends have gone.
      endpoints.get(formatAddress(packet.to))?.inFlight.add(
        scheduler.schedule(function () {
          this.unsubscribe();
          inject(packet);
        }, time),
      );
    }
  }

  function endpoint(local: Address, dialled?: Pick<Link, 'remote' | 'hostname'>): Observable<Link> {
    return new Observable((subscriber) => {
      const key = formatAddress(local);
      if (endpoints.has(key)) {
        throw new DtlsError('transport_failed', `The simulated address ${key} is in use.`);
      }
      const datagrams = new Subject<Datagram>();
      const inFlight = new Subscription();
      endpoints.set(key, { datagrams, inFlight });
      subscriber.add(() => {
        endpoints.delete(key);
        inFlight.unsubscribe();
        datagrams.complete();
      });

      const send = (data: Uint8Array, to: Address): void => {
        if (subscriber.closed) return;
        const packet = { data: new Uint8Array(data), from: local, to };
        traffic.next(packet);
        for (const bytes of conditions.intercept?.(packet) ?? [packet.data]) {
          carry({ ...packet, data: bytes });
        }
      };
      subscriber.next({ datagrams, send, unfragmented: () => send, local, traits: LOSSY, ...dialled });
    });
  }

  const clientAt = (address: Address): Observable<Link> =>
    endpoint(address, { remote: SERVER, hostname: 'localhost' });

  return {
    server: endpoint(SERVER),
    client: defer(() => clientAt({ host: CLIENT_HOST, port: 1024 + (clients++ % 64_000) })),
    clientAt,
    traffic: traffic.asObservable(),
    configure(changes) {
      checkKeys('', changes, CONDITION_KEYS);
      conditions = readConditions({ ...conditions, ...changes });
    },
    inject,
  };
}
