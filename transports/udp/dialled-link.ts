import timers from 'node:timers';
import { catchError, EMPTY, exhaustMap, Observable, Subject, type Subscription } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { ATTEMPT_DELAY } from '../common/hosts.js';
import type { Datagram, Link } from '../common/link.js';
import { cannot } from '../common/open-failure.js';
import { lossCheck } from '../common/own-addresses.js';
import { LOSSY } from '../common/traits.js';
import { isPath, type Path } from './path.js';
import { MAX_PATHS, Paths, type PathSettings } from './paths.js';
import { Unanswered } from './unanswered.js';

export interface DialledLink extends Link {
  /** One object for the life of the link. Its `host` follows the address that answers. */
  readonly remote: Address;
}

export interface DialSettings extends PathSettings {
  readonly hostname: string;
  /** Looks the name up again. */
  readonly addresses: Observable<string[]>;
  /** Whether another socket may be opened once the peer has answered. */
  readonly mayMove: boolean;
  readonly onAnswer: (host: string) => void;
}

/** How long a datagram goes unanswered before the route is checked, since a route can change without any error. */
const ROUTE_CHECK_DELAY = 500;

const LOOKUP_INTERVAL = 5000;

/** The error has the code that Linux gives to a send from a lost IPv4 address. */
function lostAddress({ host }: Address): Error {
  const message = `send ENETUNREACH: this machine no longer has the address ${host}`;
  return Object.assign(new Error(message), { code: 'ENETUNREACH' });
}

/**
 * Sends to one peer by whichever path the peer answers on. While datagrams go unanswered, it looks for another path: to
 * the next address of the name, or from a new address of this machine. The new path repeats the unanswered datagrams,
 * and then all paths carry each datagram until one path is answered. DTLS and SCTP drop the copies.
 *
 * The old path stays until then, since a peer without a Connection ID knows the session by that path alone.
 */
class Dialler {
  readonly #settings: DialSettings;
  readonly #paths: Paths;
  readonly #unanswered = new Unanswered();
  readonly #datagrams = new Subject<Datagram>();
  readonly #faults = new Subject<Error>();
  readonly #lookups = new Subject<void>();
  readonly #lookingUp: Subscription;
  readonly #remote: { host: string; readonly port: number };
  #hosts: readonly string[];
  #timer: NodeJS.Timeout | undefined;
  #isSearching = false;
  /** Linux goes on sending from an IPv6 address that it no longer has, and from an interface that is down. */
  #isSourceLost: (() => boolean) | undefined;
  #lookedUpAt = -Infinity;
  #isClosed = false;

  constructor(hosts: readonly string[], settings: DialSettings) {
    this.#hosts = hosts;
    this.#settings = settings;
    this.#remote = { host: settings.hostname, port: settings.port };
    this.#paths = new Paths(settings);
    this.#paths.added.subscribe((path) => this.#use(path));
    this.#lookingUp = this.#lookups
      // A failed look-up is not reported, since the sends that fail meanwhile are link faults already.
      .pipe(exhaustMap(() => settings.addresses.pipe(catchError(() => EMPTY))))
      .subscribe((found) => {
        this.#hosts = found;
        this.#search();
      });
  }

  async open(): Promise<DialledLink> {
    const paths = this.#paths;
    const first = await paths.openFirst(this.#hosts);
    if (!isPath(first)) throw cannot('reach', this.#remote, first);
    this.#remote.host = first.remote.host;
    const newest = (): Link => (paths.all.at(-1) ?? first).link;
    const sendProbe = (data: Uint8Array): void => this.#sendProbe(data);
    return {
      datagrams: this.#datagrams,
      faults: this.#faults,
      send: (data) => this.#send(data),
      unfragmented: () => {
        newest().unfragmented?.();
        return sendProbe;
      },
      get local() {
        return newest().local;
      },
      remote: this.#remote,
      hostname: this.#settings.hostname,
      traits: LOSSY,
      jitter: true,
    };
  }

  close(): void {
    this.#isClosed = true;
    this.#stopWaiting();
    this.#lookingUp.unsubscribe();
    this.#datagrams.complete();
    this.#faults.complete();
    const { datagrams } = this.#unanswered;
    this.#paths.close();
    // A device that wakes on another network, sends and closes would otherwise lose its last datagrams.
    if (datagrams.length > 0) void this.#paths.sendIfMoved(datagrams);
  }

  get #hasChoice(): boolean {
    return this.#settings.mayMove || (!this.#paths.answered && this.#hosts.length > 1);
  }

  #send(data: Uint8Array): void {
    if (this.#isClosed) return;
    if (this.#hasChoice) this.#unanswered.add(data);
    this.#awaitAnswer();
    this.#onEachPath(({ link, remote }) => link.send(data, remote));
  }

  /** A probe is not repeated, since it must not be fragmented. */
  #sendProbe(data: Uint8Array): void {
    if (this.#isClosed) return;
    this.#awaitAnswer();
    this.#onEachPath(({ link, remote }) => link.unfragmented?.()(data, remote));
  }

  /** The newest path goes first, since the peer moves to where the first copy of a record came from (RFC 9146 §6). */
  #onEachPath(send: (path: Path) => void): void {
    const { all, answered } = this.#paths;
    if (answered && all.length === 1 && this.#isSourceLost?.()) {
      process.nextTick(() => this.#onFault(lostAddress(answered.link.local), answered));
    } else {
      all.toReversed().forEach(send);
    }
  }

  #use(path: Path): void {
    const { link, remote } = path;
    link.datagrams.subscribe(({ data }) => this.#onDatagram(data, path));
    link.faults?.subscribe((fault) => this.#onFault(fault, path));
    for (const data of this.#unanswered.datagrams) link.send(data, remote);
  }

  #onDatagram(data: Uint8Array, path: Path): void {
    if (this.#paths.answered !== path) {
      this.#remote.host = path.remote.host;
      this.#settings.onAnswer(path.remote.host);
      this.#isSourceLost = this.#settings.mayMove ? lossCheck(path.link.local.host) : undefined;
    }
    this.#paths.settleOn(path);
    this.#stopWaiting();
    this.#unanswered.clear();
    this.#datagrams.next({ data, from: this.#remote });
  }

  /** An ICMP error can be forged, so a fault only brings the search forward. */
  #onFault(fault: Error, path: Path): void {
    // A fault of the old path loses nothing while a newer path carries each datagram too.
    if (path === this.#paths.answered && this.#paths.all.length > 1) return;
    if (this.#timer) this.#search();
    this.#faults.next(fault);
  }

  #awaitAnswer(): void {
    if (this.#timer || this.#isClosed || !this.#hasChoice) return;
    const delay = this.#paths.answered ? ROUTE_CHECK_DELAY : ATTEMPT_DELAY;
    // The global's timers have no `unref` under jsdom.
    this.#timer = timers.setTimeout(() => this.#search(), delay).unref();
  }

  #stopWaiting(): void {
    timers.clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #search(): void {
    this.#stopWaiting();
    if (this.#isSearching || !this.#hasChoice) return;
    this.#isSearching = true;
    void this.#openAnother().finally(() => (this.#isSearching = false));
  }

  async #openAnother(): Promise<void> {
    const paths = this.#paths;
    const host = paths.answered?.remote.host;
    let outcome = host === undefined ? 'no_route' : await paths.openAnother([host]);
    if (outcome === 'no_route') {
      // Another address may be another server, so we leave a peer that has answered only if there is no route to it.
      outcome = await paths.openAnother(this.#hosts.slice(0, MAX_PATHS - 1));
    }
    if (outcome === 'opened') {
      this.#awaitAnswer();
      return;
    }
    this.#unanswered.clear();
    if (outcome === 'no_route') {
      this.#lookUpAgain();
    } else if (paths.all.length === 1 && this.#isSourceLost?.()) {
      // The system still chooses an address that it does not list, so the list is no guide.
      this.#isSourceLost = undefined;
    }
  }

  /** A new network may give the name new addresses, as one with NAT64 does. */
  #lookUpAgain(): void {
    if (performance.now() - this.#lookedUpAt < LOOKUP_INTERVAL) return;
    this.#lookedUpAt = performance.now();
    this.#lookups.next();
  }
}

/** Emits the link once there is a socket to one of `hosts`, which are IP addresses in the order to try them in. */
export function dialledLink(hosts: readonly string[], settings: DialSettings): Observable<DialledLink> {
  return new Observable((subscriber) => {
    const dialler = new Dialler(hosts, settings);
    dialler.open().then(
      (link) => subscriber.next(link),
      (error: unknown) => subscriber.error(error),
    );
    return () => dialler.close();
  });
}
