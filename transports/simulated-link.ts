/**
 * A network in memory, for tests. {@link simulatedLink} loses, delays, repeats and reorders datagrams, and runs in
 * virtual time under `TestScheduler`.
 *
 * @packageDocumentation
 */

import { defer, Observable, type SchedulerLike, Subject, Subscription } from 'rxjs';
import { type Address, formatAddress } from '../lib/base/address.js';
import { checkInteger, checkKeys, checkNumber, checkType, MAX_DELAY } from '../lib/base/check.js';
import { DtlsError } from '../lib/base/errors.js';
import type { Datagram, Link } from './common/link.js';
import { readScheduler } from './common/scheduler.js';
import { LOSSY } from './common/traits.js';

/** A datagram on the simulated network. */
export interface Packet extends Datagram {
  /** The receiver's address. */
  readonly to: Address;
}

/** How the simulated network treats datagrams, in both directions alike. */
export interface Conditions {
  /** The chance, from 0 to 1, that a datagram is lost. Default: 0. */
  readonly loss?: number | undefined;
  /** The chance, from 0 to 1, that a datagram arrives twice. Default: 0. */
  readonly duplication?: number | undefined;
  /**
   * The chance, from 0 to 1, that a datagram is held back so that later datagrams overtake it. It is held for up to
   * twice `delay`, or up to 2 ms if there is no delay. Default: 0.
   */
  readonly reordering?: number | undefined;
  /** How many milliseconds a datagram takes, one way. With 0, delivery is synchronous. Default: 0. */
  readonly delay?: number | undefined;
  /** A datagram of more bytes than this is lost without a sign. Default: no limit. */
  readonly mtu?: number | undefined;
  /**
   * Sees each datagram before the other conditions apply, and returns the datagrams that travel in its place: `[]`
   * drops it, and `[packet.data]` lets it pass.
   */
  readonly intercept?: ((packet: Packet) => readonly Uint8Array[]) | undefined;
}

/**
 * The options of {@link simulatedLink}: the first {@link Conditions}, and two settings that cannot change later.
 */
export interface SimulatedLinkOptions extends Conditions {
  /** Seeds the chances, so the same seed gives the same losses. Default: 1. */
  readonly seed?: number | undefined;
  /** The source of time. Default: `asyncScheduler`, which is virtual inside `TestScheduler.run`. */
  readonly scheduler?: SchedulerLike | undefined;
}

/** A network in memory, which {@link simulatedLink} makes. */
export interface SimulatedLink {
  /**
   * The transport for `dtlsServer`, at 192.0.2.1:5684. Its clients know it by the name `localhost`. It takes one
   * subscription at a time.
   */
  readonly server: Observable<Link>;
  /** The transport for `dtlsClient`. Each subscription has a port of its own. */
  readonly client: Observable<Link>;
  /** A transport for `dtlsClient` at a fixed address, like that of a device that reboots. */
  clientAt(address: Address): Observable<Link>;
  /** Emits every datagram as it is sent, before the conditions apply. */
  readonly traffic: Observable<Packet>;
  /** Changes the named conditions from now on, and `undefined` restores a default. `{ loss: 1 }` cuts the path. */
  configure(conditions: Conditions): void;
  /** Delivers a datagram at once, whatever the conditions. Its `from` may be any address. */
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
 * A network in memory, with one server and any number of clients. The sessions on it use real cryptography. Each of
 * its transports emits one link at once, and never completes. Unsubscribing frees the address. A transport errors
 * with `transport_failed` only if its address is in use, as on a second subscription to `server`.
 *
 * Its time is the scheduler's, so a whole session runs under `TestScheduler`. `docs/guides/marbles.md` shows how to
 * write such a test.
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
