import { expect } from 'chai';
import { BehaviorSubject, NEVER, throwError } from 'rxjs';
import sinon from 'sinon';
import { wake } from '../../index.js';
import { plainRecord } from '../../lib/record/codec.js';
import { ContentType, DTLS_1_2 } from '../../lib/record/record.js';
import { crl, CRL_SIGNING } from '../support/crl.js';
import { observe } from '../support/marbles.js';
import { outside } from '../support/nat.js';
import { authority, issue } from '../support/pki.js';
import { flipLastBit } from '../support/rogue.js';
import { fromClient, lose, SERVER } from '../support/wire.js';
import { PROTOCOLS, PSK, World } from '../support/world.js';
import { faultsOf } from './handover-support.js';
import { AFTER, device, distant, gateway, isSession, sleepStore } from './sleep-support.js';

let world, store;

function fallAsleep(serverOptions = {}, clientOptions = {}, through = store) {
  const [server, client] = [gateway(world, through, serverOptions), device(world, clientOptions)];
  world.advance(200);
  expect(world.echoes(client)).to.be.true;
  world.advance(AFTER + 100);
  expect(store.sleeping).to.have.length(1);
  return { server, client };
}

/** The datagram of a message that the path has lost. */
function withheld(client) {
  world.link.configure({ intercept: lose(fromClient, 1) });
  client.session.send('withheld');
  return world.packets.at(-1);
}

const forge = (packet) => ({ ...packet, data: flipLastBit(packet.data) });

for (const protocol of PROTOCOLS) {
  describe(`a sleeping session of ${protocol} among strangers`, () => {
    beforeEach(() => ([world, store] = [new World({ protocol }), sleepStore()]));

    for (const connectionId of [false, true]) {
      it(`is left as it is by forged and replayed records (Connection ID: ${connectionId})`, () => {
        const psk = sinon.spy(() => PSK.key);
        const { server, client } = fallAsleep({ psk, connectionId }, { connectionId });
        const replayed = world.packets.findLast(fromClient);
        const forged = forge(withheld(client));
        const before = [new Map(store.values), store.swaps, psk.callCount, world.packets.length];
        for (const packet of [replayed, forged]) world.link.inject(packet);
        world.advance(100);
        expect(server.counts.drops).to.deep.equal({ replayed: 1, forged: 1 });
        expect([store.values, store.swaps, psk.callCount, world.packets.length]).to.deep.equal(before);
        expect(world.echoes(client)).to.be.true;
      });
    }

    it('is woken by an authentic record that comes behind forged ones', () => {
      const { server, client } = fallAsleep({}, {}, distant(store, world.clock));
      const [packet, other] = [withheld(client), withheld(client)];
      for (const one of [forge(other), forge(other), packet, packet]) world.link.inject(one);
      world.advance(100);
      expect(server.received.slice(1)).to.deep.equal(['withheld']);
      expect(server.counts.drops).to.deep.equal({ forged: 2, replayed: 1 });
    });

    it('is not woken again by the record that woke it before', () => {
      const { server, client } = fallAsleep();
      const packet = withheld(client);
      world.link.inject(packet);
      world.advance(2 * AFTER);
      world.link.inject(packet);
      expect([server.counts.imported, server.counts.drops]).to.deep.equal([1, { replayed: 1 }]);
    });

    it('is given up once a new session has its address', () => {
      const address = world.link.clientAt(outside(1));
      const [server, client] = [gateway(world, store), device(world, {}, address)];
      world.advance(2 * AFTER);
      const packet = withheld(client);
      world.link.configure({ intercept: lose(fromClient, 1) });
      client.stop();
      expect(store.sleeping).to.have.length(1);
      const rebooted = device(world, {}, address);
      world.advance(200);
      rebooted.stop();
      world.advance(100);
      world.link.inject(packet);
      expect([server.received, store.sleeping]).to.deep.equal([[], []]);
    });

    it('does not open under the key of another session', () => {
      const { server, client } = fallAsleep();
      const other = device(world);
      world.advance(2 * AFTER);
      const [first, second] = store.sleeping;
      store.values.set(second, store.values.get(first));
      expect(world.echoes(other)).to.be.false;
      expect(faultsOf(server)).to.have.length(1);
      expect(world.echoes(client)).to.be.true;
    });

    const REVOCATIONS = {
      removed: (keys) => keys.delete(PSK.identity),
      changed: (keys) => keys.set(PSK.identity, new Uint8Array(16).fill(1)),
    };
    for (const [how, revoke] of Object.entries(REVOCATIONS)) {
      it(`does not wake once its PSK is ${how}, by a record or by name`, () => {
        const keys = new Map([[PSK.identity, PSK.key]]);
        const { server, client } = fallAsleep({ psk: keys });
        revoke(keys);
        expect(world.echoes(client)).to.be.false;
        expect(server.failures.map(({ code }) => code)).to.deep.equal(['peer_rejected']);
        expect(observe(wake(server.observable, PSK.identity)).error.code).to.equal('peer_rejected');
        expect(server.sessions).to.have.length(1);
      });
    }

    it('does not wake once its certificate is revoked', async () => {
      const root = await authority({ name: 'Root', keyUsage: CRL_SIGNING });
      const [ours, theirs] = [await issue(root), await issue(root)];
      const side = ({ chain, key }) => ({ psk: undefined, cert: chain, key, ca: root.cert });
      const credentials = new BehaviorSubject({ crl: crl(root, { revoked: [] }) });
      const { server, client } = fallAsleep(
        { ...side(ours), credentials },
        { ...side(theirs), servername: 'localhost' },
      );
      credentials.next({ crl: crl(root, { revoked: [theirs], number: 2 }) });
      expect(world.echoes(client)).to.be.false;
      expect(server.failures.map(({ code }) => code)).to.deep.equal(['peer_rejected']);
    });

    it('stays in the store while the server is full, and wakes later', () => {
      const { server, client } = fallAsleep({ limits: { sessions: 1 } });
      device(world, { psk: PSK });
      world.advance(200);
      expect(world.echoes(client)).to.be.false;
      expect(server.failures.map(({ code }) => code)).to.deep.equal(['server_full']);
      world.advance(2 * AFTER);
      expect(world.echoes(client)).to.be.true;
    });

    it('goes back to the store if the server stops as it takes it', () => {
      const { server, client } = fallAsleep({}, {}, distant(store, world.clock));
      client.session.send('lost');
      world.advance(27);
      expect(store.sleeping).to.be.empty;
      server.stop();
      world.advance(100);
      expect(store.sleeping).to.have.length(1);
      gateway(world, store);
      expect(world.echoes(client)).to.be.true;
    });
  });
}

describe("a sleeping session's limit of forgeries", () => {
  function bears(protocol, options, forgeries) {
    [world, store] = [new World({ protocol }), sleepStore()];
    const { server, client } = fallAsleep(options, { ciphers: options.ciphers });
    const [forged, swaps] = [forge(withheld(client)), store.swaps];
    for (let count = 0; count < forgeries; count++) world.link.inject(forged);
    return { writes: store.swaps - swaps, failures: server.failures, wakes: store.sleeping.length === 1 };
  }

  it('holds exactly where it is low', () => {
    const options = { ciphers: ['TLS_AES_128_CCM_8_SHA256'] };
    expect(bears('1.3', options, 63).wakes).to.be.true;
    const { wakes, failures } = bears('1.3', options, 64);
    expect([wakes, failures.map(({ code }) => code)]).to.deep.equal([false, ['key_exhausted']]);
  });

  it('holds with few writes where it is high', () => {
    const options = { limits: { forgeriesPerKey: 1024 }, sleep: { lookUps: 10_000 } };
    expect(bears('1.2', options, 300).wakes).to.be.true;
    const { wakes, writes } = bears('1.2', options, 2500);
    expect([wakes, writes]).to.deep.equal([false, 65]);
  });
});

describe('a flood of records for no session', () => {
  beforeEach(() => ([world, store] = [new World(), sleepStore()]));

  const header = { type: ContentType.applicationData, version: DTLS_1_2, epoch: 1, sequence: 1 };
  const strayFrom = (from, size = 40) =>
    world.link.inject({ data: plainRecord(header, new Uint8Array(size)), from, to: SERVER });
  const stray = (port, size = 40) => strayFrom(outside(port), size);

  it('causes no more than `lookUps` a second', () => {
    const server = gateway(world, store, { sleep: { lookUps: 100 } });
    for (let count = 0; count < 3000; count++) {
      strayFrom({ host: `10.0.${count >> 8}.${count & 255}`, port: 1 });
      world.advance(1);
    }
    expect([store.gets, store.swaps]).to.deep.equal([300, 0]);
    expect(server.counts.drops).to.deep.equal({ stray: 300, overflow: 2700 });
  });

  it('keeps no session from waking if it comes from few hosts', () => {
    const { client } = fallAsleep({ sleep: { lookUps: 100 } });
    for (let port = 1; port <= 1000; port++) stray(port);
    expect(world.echoes(client)).to.be.true;
  });

  it("nor if it comes from few ports of the device's own host, as behind a balancer", () => {
    const { server, client } = fallAsleep({ sleep: { lookUps: 100 } });
    const { host } = server.session.peer.address;
    for (let count = 0; count < 1000; count++) strayFrom({ host, port: 1 + (count % 10) });
    expect(world.echoes(client)).to.be.true;
  });

  it('is not what real sessions count as, however many wake', () => {
    const server = gateway(world, store, { sleep: { lookUps: 2 } });
    const clients = Array.from({ length: 10 }, () => device(world));
    world.advance(2 * AFTER);
    for (const { session } of clients) session.send('hello');
    world.advance(100);
    expect(server.received).to.have.length(10);
  });

  it('causes none if they are in the clear', () => {
    gateway(world, store);
    const data = plainRecord({ ...header, epoch: 0 }, new Uint8Array(8));
    world.link.inject({ data, from: outside(1), to: SERVER });
    expect(store.gets).to.equal(0);
  });

  it('holds a bounded number of look-ups, records and bytes while the store hangs', () => {
    const dropsAfter = (flood) => {
      world = new World();
      const server = gateway(world, { get: () => NEVER, swap: () => NEVER });
      flood();
      const early = server.counts.drops;
      world.advance(10_000);
      return [early, server.counts.drops.stray];
    };
    const times = (count, act) => () => Array.from({ length: count }, (_, index) => act(index + 1));
    expect(dropsAfter(times(1010, (port) => stray(port)))).to.deep.equal([{ overflow: 10 }, 1000]);
    expect(dropsAfter(times(70, () => stray(1)))).to.deep.equal([{ overflow: 6 }, 64]);
    expect(dropsAfter(times(300, (port) => stray(port, 2 ** 14)))).to.deep.equal([{ overflow: 52 }, 248]);
  });
});

describe('a sleep.store that fails', () => {
  beforeEach(() => ([world, store] = [new World(), sleepStore()]));
  const down = () => throwError(() => new Error('It is down.'));

  function connect(through) {
    const [server, client] = [gateway(world, through), device(world)];
    world.advance(200);
    return { server, client };
  }

  it('leaves sessions awake, is asked at a bounded rate, and gets them when it is back', () => {
    const get = sinon.stub().callsFake(store.get);
    const { server } = connect({ get, swap: store.swap });
    get.callsFake(down);
    world.advance(AFTER + 9000);
    expect(server.session.isOpen).to.be.true;
    expect(faultsOf(server)).to.deep.equal(new Array(5).fill('The sleep.store failed: It is down.'));
    get.callsFake(store.get);
    world.advance(2000);
    expect(store.sleeping).to.have.length(1);
  });

  it('has the peer told, if a session is frozen and cannot be written', () => {
    const swap = (key, expected, value) => (isSession(value) ? down() : store.swap(key, expected, value));
    const { server, client } = connect({ get: store.get, swap });
    world.advance(AFTER + 3000);
    expect(faultsOf(server)).to.have.length(1);
    expect(server.closings.map(({ reason, error }) => [reason, error.code])).to.deep.equal([
      ['error', 'store_failed'],
    ]);
    expect(client.closings.map(({ reason }) => reason)).to.deep.equal(['peer']);
  });

  it('loses no session with the answer to a swap, on the way in or out', () => {
    const seen = new Set();
    function swap(key, expected, value) {
      const answer = store.swap(key, expected, value);
      return seen.has(value) ? answer : seen.add(value) && down();
    }
    const { server, client } = connect({ get: store.get, swap });
    world.advance(AFTER + 4000);
    expect(store.sleeping).to.have.length(1);
    expect(world.echoes(client, 2000)).to.be.true;
    expect(server.diagnostics).to.be.empty;
  });

  for (const answer of [false, 1, 'OK', undefined]) {
    it(`wakes nothing while its swap answers ${answer}`, () => {
      const { server, client } = fallAsleep();
      server.kill();
      const gets = store.gets;
      const next = gateway(world, { get: store.get, swap: () => answer });
      expect(world.echoes(client)).to.be.false;
      expect([next.sessions.length, store.gets - gets]).to.deep.equal([0, 3]);
    });
  }

  it('is named, if it gives text or a value of a later release', () => {
    const { server, client } = fallAsleep();
    for (const value of ['text', Uint8Array.of(2, 1, 0)]) {
      const [key] = [...store.values.keys()].filter((one) => one.startsWith('address'));
      store.values.set(key, value);
      expect(world.echoes(client)).to.be.false;
      expect(store.values.get(key)).to.equal(value);
    }
    expect(faultsOf(server)).to.deep.equal([
      'The sleep.store gave a value that is not a Uint8Array.',
      'A value in sleep.store is in a format from a later release.',
    ]);
  });

  it('keeps no timer of a server that has stopped', () => {
    const { server, client } = connect({ get: () => NEVER, swap: () => NEVER });
    world.advance(AFTER);
    for (const side of [client, server]) side.stop();
    expect(world.clock.pending).to.equal(0);
  });

  it('makes `wake` error after 10 s without an answer', () => {
    const server = gateway(world, { get: () => NEVER, swap: () => NEVER });
    const result = observe(wake(server.observable, 'a'));
    world.advance(9999);
    expect(result.error).to.be.undefined;
    world.advance(1);
    expect(result.error).to.include({ code: 'store_failed' });
  });
});
