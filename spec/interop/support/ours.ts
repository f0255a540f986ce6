import { asyncScheduler, BehaviorSubject, filter, map, tap } from 'rxjs';
import { dtlsClient, dtlsServer } from '../../../index.js';
import { udpConnect, udpListen } from '../../../transports/udp.js';
import { Endpoint } from '../../support/world.js';
import { LOOPBACK } from './sockets.js';
import { onTeardown } from './teardown.js';
import { awaited } from './wait.js';

/** An `Endpoint` in real time, which a test can wait on. */
export class LiveEndpoint extends Endpoint {
  links = [];
  #changes = new BehaviorSubject(undefined);

  /** `operator` is `dtlsClient` or `dtlsServer`. */
  constructor(transport, operator, options, onSession = undefined) {
    super(asyncScheduler);
    // Deferred, so that a condition is tested only after the change has been recorded.
    const changed = () => queueMicrotask(() => this.#changes.next(undefined));
    const diagnostics = (diagnostic) => {
      this.diagnostics.push(diagnostic);
      changed();
    };
    const sessions = transport.pipe(
      tap((link) => this.links.push(link)),
      tap(changed),
      operator({ ...this.hooks, diagnostics, ...options }),
      tap({ next: changed, finalize: changed }),
    );
    this.watch(sessions, (session) => {
      session.subscribe(changed);
      onSession?.(session);
    });
    onTeardown(() => this.stop());
  }

  /** The error of a client, or the first failed handshake of a server. */
  get failure() {
    return this.error ?? this.failures[0];
  }

  /** Waits until `read` gives something truthy, and gives that. */
  until(read) {
    const state = () => JSON.stringify({ failure: this.failure?.message, ...this.counts });
    return awaited(this.#changes.pipe(map(read), filter(Boolean)), () => `${read} at ${state()}`);
  }

  async bound() {
    return (await this.#unlessFailed(() => this.links.at(-1))).local;
  }

  established() {
    return this.#unlessFailed(() => this.session);
  }

  async failed() {
    await this.until(() => this.failure ?? this.session);
    if (this.session) throw new Error('The handshake succeeded');
    return this.failure;
  }

  closed() {
    return this.until(() => this.closings[0]);
  }

  /** Waits for the `count`th event of this type, and gives it. */
  emits(type, count = 1) {
    return this.until(() => this.events.filter((event) => event.type === type)[count - 1]);
  }

  receives(message) {
    return this.until(() => this.received.includes(message));
  }

  async #unlessFailed(read) {
    await this.until(() => read() ?? this.failure);
    if (read() === undefined) throw this.failure;
    return read();
  }
}

export const ourClient = (address, options) => new LiveEndpoint(udpConnect(address), dtlsClient, options);

export const ourServer = (options, host = LOOPBACK) =>
  new LiveEndpoint(udpListen({ host, port: 0 }), dtlsServer, options);
