import { map, timer } from 'rxjs';
import { dtlsServer, messages, sendTo } from '../../index.js';
import { fromServer, recordsOf } from '../support/wire.js';
import { Endpoint, PSK } from '../support/world.js';
import { KEY } from './handover-support.js';

export const AFTER = 5000;
export const DAY = 86_400_000;

const same = (a, b) => (a && b ? Buffer.compare(a, b) === 0 : a === b);

export const isSession = (value) => value[1] === 1;

/** A `SleepStore` that answers at once, and counts its calls. */
export function sleepStore(entries = []) {
  const values = new Map(entries);
  const store = {
    values,
    gets: 0,
    swaps: 0,
    /** The keys under which a session sleeps. */
    get sleeping() {
      return [...values].filter(([, bytes]) => isSession(bytes)).map(([key]) => key);
    },
    get(key) {
      store.gets++;
      return values.get(key);
    },
    swap(key, expected, value) {
      store.swaps++;
      if (same(values.get(key), expected)) values.set(key, value);
      return same(values.get(key), value);
    },
  };
  return store;
}

/** The same store at the end of a wire: each call takes effect after `delay`, whatever becomes of its caller, and is answered after as much again. */
export function distant(store, clock, delay = 5) {
  const call =
    (method) =>
    (...args) => {
      let answer;
      clock.schedule(() => (answer = store[method](...args)), delay);
      return timer(2 * delay, clock).pipe(map(() => answer));
    };
  return { get: call('get'), swap: call('swap') };
}

/** An echo server whose sessions sleep. `kill` ends it as `kill -9` would: nothing more leaves it, for the link or the store. */
export function gateway(world, store, { sleep = {}, transport = world.link.server, ...options } = {}) {
  const server = new Endpoint(world.clock);
  let isAlive = true;
  const never = new Promise(() => undefined);
  const mortal = {
    get: (...args) => (isAlive ? store.get(...args) : never),
    swap: (...args) => (isAlive ? store.swap(...args) : never),
  };
  const observable = transport.pipe(
    map((link) => ({ ...link, send: (...args) => isAlive && link.send(...args) })),
    dtlsServer({
      ...server.hooks,
      psk: PSK,
      groups: ['x25519', 'p256'],
      sleep: { after: AFTER, store: mortal, keys: [KEY], ...sleep },
      ...options,
    }),
  );
  function kill() {
    isAlive = false;
    server.stop();
  }
  server.watch(observable, (session) => session.pipe(messages(), sendTo(session)).subscribe());
  return Object.assign(server, { observable, kill });
}

/** A client that says nothing unless it is told to. */
export const device = (world, options = {}, transport = undefined) =>
  world.client(
    { psk: PSK, groups: ['x25519', 'p256'], heartbeat: { idle: Infinity }, ...options },
    transport,
  );

/** The epoch and number of each protected record that any gateway has sent. */
export const serverNonces = (world) =>
  world.packets
    .filter(fromServer)
    .flatMap(recordsOf)
    .filter(({ epoch }) => epoch > 0)
    .map(({ epoch, sequence }) => `${epoch}/${sequence}`);
