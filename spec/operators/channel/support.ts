import { expect } from 'chai';
import { defer, ignoreElements, interval, map, Subscription } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { ContentType, dtlsClient, dtlsServer, reconnecting, sendTo } from '../../../index.js';
import { Endpoint, PSK, speaking, text, World } from '../../support/world.js';

export const marbles = (test) =>
  new TestScheduler((actual, expected) => expect(actual).to.deep.equal(expected)).run(test);

/** The numbers from 0 up to `count`, as text. */
export const readings = (count) => Array.from({ length: count }, (_, index) => String(index));

/** A channel with one subscriber, and all that it has done. */
export class Device {
  events = [];
  statuses = [];
  /** When each subscription to the client began. */
  attempts = [];
  /** When each heartbeat record left. */
  heartbeats = [];
  subscription = new Subscription();
  channel;

  constructor(
    readonly clock,
    clientOf,
    options,
  ) {
    const outbound = map((record) => {
      if (record.type === ContentType.heartbeat) this.heartbeats.push(clock.now());
      return record;
    });
    const client = clientOf({ scheduler: clock, stages: { outbound } });
    const counted = defer(() => (this.attempts.push(clock.now()), client));
    this.channel = reconnecting(counted, { scheduler: clock, ...options });
    this.channel.status.subscribe((status) => this.statuses.push(status));
    this.subscription.add(this.channel.subscribe((event) => this.events.push({ ...event, at: clock.now() })));
  }

  of(type) {
    return this.events.filter((event) => event.type === type);
  }

  get session() {
    return this.of('connected').at(-1)?.session;
  }

  get received() {
    return this.of('message').map(({ data }) => text(data));
  }

  /** Sends 0, 1, 2 and so on, until the returned subscription ends. */
  report(period = 250) {
    return interval(period, this.clock).pipe(map(String), sendTo(this.channel), ignoreElements()).subscribe();
  }
}

/** A world with one gateway at a time, which only listens and can be killed. */
export class Site extends World {
  gateways = [];

  get gateway() {
    return this.gateways.at(-1);
  }

  /** What all gateways have received, each message once and in order. */
  get heard() {
    return [...new Set(this.gateways.flatMap(({ received }) => received))].sort((a, b) => a - b);
  }

  start(options = {}, onSession = undefined) {
    const gateway = new Endpoint(this.clock);
    const server = dtlsServer({ psk: PSK, ...gateway.hooks, ...speaking(this.protocol), ...options });
    this.gateways.push(gateway);
    return gateway.watch(this.link.server.pipe(server), onSession);
  }

  /** Its close_notify never arrives. */
  kill() {
    this.link.configure({ mtu: 1 });
    this.gateway.stop();
    this.link.configure({ mtu: undefined });
  }

  /** A device that has had the time to connect. */
  device(options = {}, clientOptions = {}, transport = this.link.client) {
    const clientOf = (hooks) =>
      transport.pipe(dtlsClient({ psk: PSK, ...hooks, ...speaking(this.protocol), ...clientOptions }));
    const device = new Device(this.clock, clientOf, options);
    this.advance(100);
    return device;
  }
}
