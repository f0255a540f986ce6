import { repeat, retry, Subscription, VirtualTimeScheduler } from 'rxjs';
import { createCounters, dtlsClient, dtlsServer, messages, sendTo } from '../../index.js';
import { simulatedLink } from '../../transports/simulated-link.js';

export const PSK = { identity: 'sensor-7', key: Uint8Array.from({ length: 16 }, (_, i) => i + 1) };

export const text = (bytes) => new TextDecoder().decode(bytes);

export const PROTOCOLS = ['1.2', '1.3'] as const;

/** The option that keeps an endpoint to one version. For `'both'` there is none, as that is the default. */
export const speaking = (protocol) => (protocol === 'both' ? {} : { protocol });

/** A scheduler that moves only when told to. */
export class Clock extends VirtualTimeScheduler {
  advance(ms) {
    const until = this.frame + ms;
    this.maxFrames = until;
    this.flush();
    this.frame = until;
  }

  /** Timers that are still set. */
  get pending() {
    return this.actions.length;
  }
}

/** Records all that one `dtlsClient` or `dtlsServer` does. */
export class Endpoint {
  sessions = [];
  events = [];
  diagnostics = [];
  counters = createCounters();
  subscription = new Subscription();
  error = undefined;
  completed = false;

  constructor(readonly clock) {}

  get session() {
    return this.sessions.at(-1);
  }

  get received() {
    return this.events.filter(({ type }) => type === 'message').map(({ data }) => text(data));
  }

  get liveness() {
    return this.events.filter(({ type }) => type === 'liveness');
  }

  of(type) {
    return this.events.filter((event) => event.type === type);
  }

  get closings() {
    return this.events.filter(({ type }) => type === 'closed');
  }

  get failures() {
    return this.diagnostics.filter(({ type }) => type === 'handshake_failed').map(({ error }) => error);
  }

  get counts() {
    return this.counters.snapshot();
  }

  get hooks() {
    return {
      scheduler: this.clock,
      counters: this.counters,
      diagnostics: (one) => this.diagnostics.push(one),
    };
  }

  watch(sessions, onSession = (session) => void session) {
    this.subscription.add(
      sessions.subscribe({
        next: (session) => {
          this.sessions.push(session);
          session.subscribe((event) => this.events.push({ ...event, at: this.clock.now() }));
          onSession(session);
        },
        error: (error) => (this.error = error),
        complete: () => (this.completed = true),
      }),
    );
    return this;
  }

  stop() {
    this.subscription.unsubscribe();
  }
}

/** A simulated network in virtual time. Unless told otherwise it takes 10 ms each way, and all speak 1.2. */
export class World {
  clock = new Clock();
  packets = [];
  link;
  protocol;

  constructor({ protocol = '1.2', ...conditions } = {}) {
    this.protocol = protocol;
    this.link = simulatedLink({ delay: 10, scheduler: this.clock, ...conditions });
    this.link.traffic.subscribe((packet) => this.packets.push({ ...packet, at: this.clock.now() }));
  }

  #defaults(endpoint) {
    return { ...endpoint.hooks, ...speaking(this.protocol) };
  }

  /** An echo server. */
  server(options = { psk: PSK }, transport = this.link.server) {
    const server = new Endpoint(this.clock);
    const echo = (session) => session.pipe(messages(), sendTo(session)).subscribe();
    return server.watch(transport.pipe(dtlsServer({ ...this.#defaults(server), ...options })), echo);
  }

  client(options = { psk: PSK }, transport = this.link.client) {
    const client = new Endpoint(this.clock);
    return client.watch(transport.pipe(dtlsClient({ ...this.#defaults(client), ...options })));
  }

  /** A client that connects again whenever its session ends. */
  reconnecting(options, transport = this.link.client) {
    const client = new Endpoint(this.clock);
    return client.watch(
      transport.pipe(dtlsClient({ ...this.#defaults(client), ...options }), retry(), repeat()),
    );
  }

  /** Starts both sides, and waits long enough for a handshake without loss. */
  connect(serverOptions = undefined, clientOptions = undefined) {
    const pair = { server: this.server(serverOptions), client: this.client(clientOptions) };
    this.advance(100);
    return pair;
  }

  advance(ms) {
    this.clock.advance(ms);
  }

  /** Like `advance`, in steps that let promises settle. For hooks and WebCrypto. */
  async until(isDone) {
    const deadline = Date.now() + 20_000;
    while (!isDone()) {
      if (Date.now() > deadline) throw new Error(`Never came true: ${isDone}`);
      await new Promise(setImmediate);
      if (this.clock.actions.some(({ delay }) => delay - this.clock.now() < 100)) this.advance(10);
    }
  }

  /** Whether a message from this client comes back. */
  echoes(client, wait = 100) {
    const message = `echo ${this.packets.length}`;
    if (!client.session?.isOpen) return false;
    client.session.send(message);
    this.advance(wait);
    return client.received.at(-1) === message;
  }
}
