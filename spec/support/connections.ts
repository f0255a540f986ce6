import { Observable, Subject } from 'rxjs';
import { dtlsClient, dtlsServer, messages, sendTo, tlsClient, tlsServer } from '../../index.js';
import { SERVER } from './wire.js';
import { Clock, Endpoint, PSK, speaking } from './world.js';

const END = { type: 'end' };

/**
 * One end of a connection in virtual time. What it sends stays in `queued` until the far end, which may have
 * paused, has read it. `log` has all that the session did to the link, in order.
 */
class End {
  log = [];
  queued = 0;
  emptied = new Subject();
  isPaused = false;
  isHurried = false;
  /** Sees each thing that is sent, and returns the datagrams that travel in its place. */
  intercept = (sent) => [sent];
  far;
  #inbox = [];
  #reader;
  #isReading = false;

  constructor(
    readonly network,
    readonly local,
    readonly remote,
  ) {}

  get sent() {
    return this.log.filter(({ type }) => type === 'send');
  }

  get isClosed() {
    return this.log.includes(END);
  }

  pause() {
    this.isPaused = true;
  }

  resume() {
    this.isPaused = false;
    this.#read();
  }

  hurry() {
    this.isHurried = true;
  }

  /** Sends past the session. */
  write(sent) {
    this.queued += sent.data?.length ?? 0;
    const { clock, delay } = this.network;
    if (delay === 0) this.far.#arrive(sent);
    else clock.schedule(() => this.far.#arrive(sent), delay);
  }

  cut() {
    this.write(END);
  }

  link() {
    const note =
      (type) =>
      (id = undefined, key = undefined) =>
        void this.log.push({ type, id, key });
    const isSctp = this.network.kind === 'sctp';
    return {
      datagrams: new Observable((reader) => {
        this.#reader = reader;
        this.#read();
        return () => {
          this.log.push(END);
          this.cut();
        };
      }),
      send: (data, _to, options) => {
        const sent = { type: 'send', data: data.slice(), options };
        this.log.push(sent);
        for (const one of this.intercept(sent)) this.write(one);
      },
      local: this.local,
      remote: this.remote,
      hostname: 'localhost',
      traits: { reliable: true, framing: isSctp ? 'messages' : 'stream' },
      flow: this,
      sctp: isSctp
        ? {
            streams: { inbound: 8, outbound: 8 },
            notifications: new Subject(),
            ...Object.fromEntries(
              ['drain', 'addKey', 'useKey', 'retireKey'].map((name) => [name, note(name)]),
            ),
          }
        : undefined,
    };
  }

  #arrive(sent) {
    this.#inbox.push(sent);
    this.#read();
  }

  #read() {
    if (this.#isReading) return;
    this.#isReading = true;
    while (this.#reader && !this.isPaused && this.#inbox.length > 0) {
      const { data, options } = this.#inbox.shift();
      if (!data) {
        this.#reader.complete();
        continue;
      }
      const info = this.network.kind === 'sctp' ? { stream: 0, ...options } : undefined;
      this.#reader.next({ data, from: this.remote, info });
      if ((this.far.queued -= data.length) === 0) this.far.emptied.next();
    }
    this.#isReading = false;
  }
}

/** A listener and its clients, like `World`: with `tcp` they run TLS, and with `sctp` DTLS. */
export class Connections {
  clock = new Clock();
  /** The ends of the latest connection. */
  ends;
  /** Called with them before anything is sent. */
  onDial = (ends) => void ends;
  accepted = new Subject();
  #dialled = 0;

  constructor(
    readonly kind,
    readonly delay = 10,
    readonly protocol = '1.2',
  ) {}

  dialling = new Observable((subscriber) => {
    const address = { host: '198.51.100.1', port: 1024 + this.#dialled++ };
    const ends = { client: new End(this, address, SERVER), server: new End(this, SERVER, address) };
    [ends.client.far, ends.server.far] = [ends.server, ends.client];
    this.onDial((this.ends = ends));
    this.accepted.next(ends.server.link());
    subscriber.next(ends.client.link());
  });

  server(options = { psk: PSK }, onSession = undefined) {
    const server = new Endpoint(this.clock);
    const operator = (this.kind === 'tcp' ? tlsServer : dtlsServer)({
      ...server.hooks,
      ...speaking(this.protocol),
      ...options,
    });
    return server.watch(this.accepted.pipe(operator), onSession);
  }

  echoServer(options = undefined) {
    return this.server(options, (session) => session.pipe(messages(), sendTo(session)).subscribe());
  }

  client(options = { psk: PSK }) {
    const client = new Endpoint(this.clock);
    const operator = (this.kind === 'tcp' ? tlsClient : dtlsClient)({
      ...client.hooks,
      ...speaking(this.protocol),
      ...options,
    });
    return client.watch(this.dialling.pipe(operator));
  }

  connect(serverOptions = undefined, clientOptions = undefined) {
    const pair = { server: this.server(serverOptions), client: this.client(clientOptions) };
    this.advance(100);
    return pair;
  }

  advance(ms) {
    this.clock.advance(ms);
  }

  /** Lets promises and time go on in turn. */
  async until(isDone) {
    for (let turns = 0; !isDone(); turns++) {
      if (turns > 5000) throw new Error(`Never came true: ${isDone}`);
      await new Promise(setImmediate);
      this.advance(5);
    }
  }
}
