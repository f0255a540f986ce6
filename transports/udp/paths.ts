import { type Observable, Subject, Subscription } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { wildcardFor } from '../common/hosts.js';
import { allFailed } from '../common/open-failure.js';
import { isPath, openPath, type Path, type SocketSettings } from './path.js';

export interface PathSettings extends SocketSettings {
  readonly port: number;
  readonly localHost: string | undefined;
  /** 0 for any. */
  readonly localPort: number;
}

export const MAX_PATHS = 16;

/**
 * A fixed port serves one path for each source address, so a silent path has to give way to the next. It keeps the port
 * for at least this long.
 */
const LEAST_TURN = 1000;

/** The sockets of one dialled link: the path that the peer last answered on, and the paths on trial beside it. */
export class Paths {
  /** Emits each path as it is added. */
  readonly added: Observable<Path>;
  readonly #added = new Subject<Path>();
  readonly #settings: PathSettings;
  readonly #open = new Subscription();
  /** Oldest first. Replaced, never changed, so that it can be walked while paths come and go. */
  #all: readonly Path[] = [];
  #answered: Path | undefined;
  /** The remote hosts that have had to give way, the latest last. */
  readonly #displaced = new Set<string>();

  constructor(settings: PathSettings) {
    this.#settings = settings;
    this.added = this.#added.asObservable();
  }

  get all(): readonly Path[] {
    return this.#all;
  }

  get answered(): Path | undefined {
    return this.#answered;
  }

  /** Opens a path to the first of `hosts` that there is a route to, or gives the system's errors. */
  async openFirst(hosts: readonly string[]): Promise<Path | Error> {
    const { localHost, localPort } = this.#settings;
    const errors: Error[] = [];
    for (const host of hosts) {
      const path = await this.#connect({ host: localHost ?? wildcardFor(host), port: localPort }, host);
      if (isPath(path)) return this.#add(path);
      errors.push(path);
    }
    return allFailed(errors);
  }

  /**
   * Asks the system which address it would now send from to each of `hosts`, and opens the first such path that
   * is not open yet. `known` means that there are routes, but none is new.
   */
  async openAnother(hosts: readonly string[]): Promise<'opened' | 'known' | 'no_route'> {
    const displaced = [...this.#displaced];
    let outcome: 'known' | 'no_route' = 'no_route';
    for (const host of hosts.toSorted((a, b) => displaced.indexOf(a) - displaced.indexOf(b))) {
      const trial = await this.#connect(
        { host: this.#settings.localHost ?? wildcardFor(host), port: 0 },
        host,
      );
      if (!isPath(trial)) continue;
      outcome = 'known';
      const path = await this.#ifNew(trial);
      if (!path) continue;
      this.#add(path);
      return 'opened';
    }
    return outcome;
  }

  /** The peer has answered on this path, so the others are closed. */
  settleOn(path: Path): void {
    this.#answered = path;
    for (const other of this.#all) if (other !== path) this.#remove(other);
  }

  close(): void {
    this.#open.unsubscribe();
  }

  /**
   * Call this once the sockets are closed. It sends from the address that the system now chooses, unless one of the
   * paths had that address.
   */
  async sendIfMoved(datagrams: readonly Uint8Array[]): Promise<void> {
    const remote = this.#answered?.remote;
    if (!remote) return;
    const open = new Subscription();
    // Any port will do, since the peer sees a new address anyway, and the next subscription may want the fixed port.
    const path = await openPath({ host: wildcardFor(remote.host), port: 0 }, remote, {}, open);
    if (isPath(path) && this.#all.every(({ link }) => link.local.host !== path.link.local.host)) {
      for (const data of datagrams) path.link.send(data, remote);
    }
    open.unsubscribe();
  }

  #connect(local: Address, host: string): Promise<Path | Error> {
    return openPath(local, { host, port: this.#settings.port }, this.#settings, this.#open);
  }

  /**
   * Returns the trial path if it is new or, with `localPort`, the same path on that port. An unused trial is closed.
   */
  async #ifNew(trial: Path): Promise<Path | undefined> {
    const { localPort } = this.#settings;
    const [source, host] = [trial.link.local.host, trial.remote.host];
    const sameSource = this.#all.filter(({ link }) => link.local.host === source);
    const isNew = sameSource.every(({ remote }) => remote.host !== host);
    if (isNew && localPort === 0) return trial;
    trial.open.unsubscribe();
    if (!isNew || !sameSource.every((holder) => this.#displace(holder))) return undefined;
    // The wildcard address would clash with the other paths, which hold the same port.
    const path = await this.#connect({ host: source, port: localPort }, host);
    return isPath(path) ? path : undefined;
  }

  #displace(holder: Path): boolean {
    if (holder === this.#answered || performance.now() - holder.openedAt < LEAST_TURN) return false;
    if (this.#displaced.size === MAX_PATHS) this.#displaced.clear();
    this.#displaced.delete(holder.remote.host);
    this.#displaced.add(holder.remote.host);
    this.#remove(holder);
    return true;
  }

  #add(path: Path): Path {
    const oldest = this.#all.find((other) => other !== this.#answered);
    if (oldest && this.#all.length === MAX_PATHS) this.#remove(oldest);
    this.#all = [...this.#all, path];
    this.#added.next(path);
    return path;
  }

  #remove(path: Path): void {
    this.#all = this.#all.filter((other) => other !== path);
    path.open.unsubscribe();
  }
}
