import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { map, NEVER, Subject, takeUntil } from 'rxjs';
import { dtlsServer, tlsServer, wake } from '../../index.js';
import { fromHex } from '../lib/crypto/support.js';
import { own } from '../support/keys.js';
import { observe } from '../support/marbles.js';
import { behindNat, outside } from '../support/nat.js';
import { authority, issue } from '../support/pki.js';
import { fromServer, SERVER } from '../support/wire.js';
import { PROTOCOLS, PSK, World } from '../support/world.js';
import { faultsOf, KEY } from './handover-support.js';
import { AFTER, DAY, device, distant, gateway, sleepStore } from './sleep-support.js';

for (const protocol of PROTOCOLS) {
  describe(`a session of ${protocol} that sleeps`, () => {
    let leaf, world, store;
    before(async () => (leaf = await issue(await authority())));
    beforeEach(() => ([world, store] = [new World({ protocol }), sleepStore()]));

    function fallAsleep(serverOptions = {}, clientOptions = {}, transport = undefined) {
      const server = gateway(world, distant(store, world.clock), serverOptions);
      const client = device(world, clientOptions, transport);
      world.advance(200);
      expect(world.echoes(client)).to.be.true;
      world.advance(AFTER + 100);
      expect(store.sleeping).to.have.length(1);
      return { server, client };
    }

    it('leaves memory after `after`, with no word to its peer and no timer left', () => {
      const [server, client] = [gateway(world, store), device(world)];
      world.advance(1000);
      client.session.send('last');
      world.advance(100);
      const sent = world.packets.length;
      world.advance(AFTER);
      expect(server.closings).to.have.length(1);
      expect(server.closings[0]).to.include({ reason: 'asleep', at: 1010 + AFTER });
      expect(server.closings[0].error.code).to.equal('asleep');
      expect([server.counts.sessions, world.packets.length, client.session.isOpen]).to.deep.equal([
        0,
        sent,
        true,
      ]);
      world.link.configure({ loss: 1 });
      client.stop();
      expect(world.clock.pending).to.equal(0);
    });

    it('says that it is asleep only once the store has it, or the server has stopped', () => {
      for (const stops of [false, true]) {
        [world, store] = [new World({ protocol }), sleepStore()];
        const [server] = [gateway(world, distant(store, world.clock)), device(world)];
        world.advance(200);
        const [{ session }, told] = [server, []];
        session.subscribe(({ reason }) => told.push([reason, store.sleeping.length]));
        for (let ms = 0; ms < 2 * AFTER && session.isOpen; ms++) world.advance(1);
        expect(told).to.be.empty;
        if (stops) server.stop();
        world.advance(100);
        expect(told).to.deep.equal([['asleep', stops ? 0 : 1]]);
      }
    });

    const KINDS = {
      'a PSK': () => [{ alpn: ['coap'] }],
      certificates: () => [{ psk: undefined, ...own(leaf), pin: leaf.pin }],
      'no identity': () => [
        { psk: undefined, ...own(leaf) },
        { psk: undefined, pin: leaf.pin },
      ],
      'a Connection ID': () => [{ connectionId: true }],
      CCM_8: () => [
        { ciphers: [protocol === '1.2' ? 'TLS_PSK_WITH_AES_128_CCM_8' : 'TLS_AES_128_CCM_8_SHA256'] },
      ],
      ...(protocol === '1.2' && { CBC: () => [{ ciphers: ['TLS_PSK_WITH_AES_128_CBC_SHA256'] }] }),
    };
    for (const [what, make] of Object.entries(KINDS)) {
      it(`with ${what}, is woken by its next record, days later and again and again`, () => {
        const [options, clientOptions = options] = make();
        const { server, client } = fallAsleep(options, clientOptions);
        const describe = (session) => [
          session.peer,
          session.negotiated,
          session.exportKeyingMaterial(8, 'EXPERIMENTAL'),
        ];
        const first = describe(server.session);
        for (let round = 0; round < 3; round++) {
          world.advance(3 * DAY);
          expect(world.echoes(client)).to.be.true;
          expect(store.sleeping).to.be.empty;
          expect(server.session.isImported).to.be.true;
          expect(describe(server.session)).to.deep.equal(first);
        }
        expect(server.counts).to.include({ established: 1, imported: 3, sessions: 1 });
        expect(server.diagnostics).to.be.empty;
      });
    }

    it('wakes on another gateway after the first was killed, and delivers all that came meanwhile in order', () => {
      const { server, client } = fallAsleep();
      server.kill();
      const next = gateway(world, distant(store, world.clock));
      for (const message of ['a', 'b', 'c']) client.session.send(message);
      world.advance(100);
      expect(next.received).to.deep.equal(['a', 'b', 'c']);
      expect(next.counts).to.include({ established: 0, imported: 1 });
    });

    it('is found by its Connection ID at a new address, which it then proves', () => {
      const nat = behindNat(world);
      const { server, client } = fallAsleep({ connectionId: true }, { connectionId: true }, nat.transport);
      nat.rebind(50_000);
      expect(world.echoes(client, 200)).to.be.true;
      expect(server.session.peer.address).to.deep.equal(outside(50_000));
      world.advance(2 * AFTER);
      observe(wake(server.observable, PSK.identity).pipe(map((session) => session.send('command'))));
      world.advance(100);
      expect(client.received.at(-1)).to.equal('command');
    });

    it('loses no record, whenever one comes while it is falling asleep', () => {
      const slept = new Set();
      for (let offset = -20; offset < 50; offset += 3) {
        [world, store] = [new World({ protocol }), sleepStore()];
        const [server, client] = [gateway(world, distant(store, world.clock)), device(world)];
        world.advance(200);
        client.session.send('first');
        world.advance(AFTER + offset);
        client.session.send('second');
        world.advance(200);
        expect(client.received, `at ${offset}`).to.deep.equal(['first', 'second']);
        expect(server.counts.sessions).to.equal(1);
        slept.add(server.closings.length);
      }
      expect([...slept]).to.deep.equal([0, 1]);
    });

    it('can change its keys between two sleeps', () => {
      const { client } = fallAsleep({ renegotiation: true }, { renegotiation: true });
      const rekey = observe(client.session.renegotiate());
      world.advance(3 * AFTER);
      expect([rekey.values.length, store.sleeping.length]).to.deep.equal([1, 1]);
      expect(world.echoes(client)).to.be.true;
    });

    it('is removed by the close_notify of its peer', () => {
      const { server, client } = fallAsleep();
      client.session.close();
      world.advance(100);
      expect(server.closings.map(({ reason }) => reason)).to.deep.equal(['asleep', 'peer']);
      expect(store.sleeping).to.be.empty;
    });

    it('does not wake after `lifetime`', () => {
      const { server, client } = fallAsleep({ sleep: { lifetime: DAY } });
      world.advance(DAY);
      expect(world.echoes(client)).to.be.false;
      expect(server.counts.drops).to.deep.equal({ stray: 1 });
    });

    it('opens under any of `keys`, and stays in the store while its key is missing', () => {
      const { server, client } = fallAsleep();
      server.kill();
      const other = new Uint8Array(32).fill(3);
      const wrong = gateway(world, store, { sleep: { keys: [other] } });
      expect(world.echoes(client)).to.be.false;
      expect(faultsOf(wrong)).to.deep.equal([
        'A value in sleep.store does not open. Check that sleep.keys has its key.',
      ]);
      wrong.kill();
      gateway(world, store, { sleep: { keys: [other, KEY] } });
      expect(world.echoes(client)).to.be.true;
    });

    it('shows the store no key, name or address', () => {
      const { server } = fallAsleep();
      const stored = Buffer.concat([...store.values].flatMap(([key, bytes]) => [Buffer.from(key), bytes]));
      for (const secret of [PSK.key, PSK.identity, server.session.peer.address.host]) {
        expect(stored.includes(Buffer.from(secret))).to.be.false;
      }
    });

    it('wakes from version 1 of the stored format, by its record and by name', () => {
      const url = new URL(`../fixtures/stored/sleep-v1-dtls-${protocol}.json`, import.meta.url);
      const { values, record, from, exported } = JSON.parse(readFileSync(url, 'utf8'));
      const ways = [
        () => world.link.inject({ data: fromHex(record), from, to: SERVER }),
        (server) => observe(wake(server.observable, PSK.identity)),
      ];
      const received = ways.map((way) => {
        const stored = sleepStore(Object.entries(values).map(([key, hex]) => [key, fromHex(hex)]));
        const server = gateway(world, stored, { connectionId: true });
        way(server);
        expect(server.session.peer.name).to.equal(PSK.identity);
        expect(server.session.exportKeyingMaterial(8, 'EXPERIMENTAL')).to.deep.equal(fromHex(exported));
        server.kill();
        return server.received;
      });
      expect(received).to.deep.equal([['good morning'], []]);
    });

    describe('by name', () => {
      const woken = (server, name = PSK.identity) => {
        const result = observe(wake(server.observable, name));
        world.advance(100);
        return result;
      };

      it('wakes on a gateway that has never seen it, which emits it first', () => {
        const { server, client } = fallAsleep();
        server.kill();
        const next = gateway(world, distant(store, world.clock));
        const { values, completed } = woken(next);
        expect([values, completed]).to.deep.equal([next.sessions, true]);
        values[0].send('command');
        world.advance(10);
        expect(client.received.at(-1)).to.equal('command');
      });

      it('wakes once, if its record comes at the same time, and delivers that', () => {
        for (let lead = 0; lead < 40; lead += 4) {
          [world, store] = [new World({ protocol }), sleepStore()];
          const { server, client } = fallAsleep();
          observe(wake(server.observable, PSK.identity));
          world.advance(lead);
          expect(world.echoes(client), `${lead} ms later`).to.be.true;
          expect(server.sessions).to.have.length(2);
        }
      });

      it('wakes when asked from its own `closed`', () => {
        const [server] = [gateway(world, distant(store, world.clock)), device(world)];
        world.advance(200);
        let result;
        server.session.whenClosed.subscribe(() => (result = observe(wake(server.observable, PSK.identity))));
        world.advance(AFTER + 100);
        expect(result.values).to.deep.equal([server.sessions[1]]);
      });

      it('wakes although the caller has unsubscribed', () => {
        const { server } = fallAsleep();
        wake(server.observable, PSK.identity).subscribe().unsubscribe();
        world.advance(100);
        expect(server.counts.sessions).to.equal(1);
      });

      it('only completes for a name that is unknown or awake', () => {
        const { server } = fallAsleep();
        expect(woken(server, 'nobody')).to.deep.include({ values: [], completed: true });
        expect(woken(server).values).to.have.length(1);
        expect(woken(server)).to.deep.include({ values: [], completed: true });
      });

      it('does not wake a session that its device has left for a new one', () => {
        const { server } = fallAsleep();
        const rebooted = device(world);
        world.advance(200);
        rebooted.stop();
        world.advance(100);
        expect(woken(server)).to.deep.include({ values: [], completed: true });
      });

      it("does not wake another device that has fallen asleep at this one's address", () => {
        const other = { identity: 'lamp', key: PSK.key };
        const { server, client } = fallAsleep({ psk: [PSK, other] }, {}, world.link.clientAt(outside(1)));
        world.link.configure({ loss: 1 });
        client.stop();
        world.link.configure({ loss: 0 });
        device(world, { psk: other }, world.link.clientAt(outside(1)));
        world.advance(2 * AFTER);
        expect(woken(server).values).to.be.empty;
        expect(woken(server, 'lamp').values).to.have.length(1);
      });
    });
  });
}

describe('what keeps a session awake', () => {
  let world, store;
  beforeEach(() => ([world, store] = [new World(), sleepStore()]));

  function sleepsAt(serverOptions, clientOptions, act = () => undefined) {
    const [server, client] = [gateway(world, store, serverOptions), device(world, clientOptions)];
    world.advance(3000);
    act(server, client);
    world.advance(100_000);
    return server.closings.map(({ reason, at }) => [reason, Math.floor(at / 1000)]);
  }

  it('is a message that leaves', () => {
    expect(sleepsAt({}, {}, (server) => server.session.send('hi'))).to.deep.equal([['asleep', 8]]);
  });

  it("is the peer's heartbeats, each of which would wake it", () => {
    expect(sleepsAt({}, { heartbeat: { idle: 2000 } })).to.be.empty;
  });

  it('is not our own heartbeats, nor their answers', () => {
    expect(sleepsAt({ heartbeat: { idle: 1000 } }, {})).to.deep.equal([['asleep', 5]]);
    expect(world.packets.filter(({ at }) => at > 1000 && at < 5000)).to.have.length.above(5);
  });

  it('is not needed to outlive the default heartbeats, which are off', () => {
    const server = gateway(world, store, { sleep: { after: 600_000 } });
    device(world);
    world.advance(200);
    world.link.configure({ loss: 1 });
    world.advance(600_000);
    expect(server.closings.map(({ reason }) => reason)).to.deep.equal(['asleep']);
    expect(world.packets.filter((packet) => packet.at > 200 && fromServer(packet))).to.be.empty;
  });

  it('is a link that is one connection, where heartbeats stay on', () => {
    const client = outside(1);
    const transport = world.link.server.pipe(map((link) => ({ ...link, remote: client })));
    const server = gateway(world, store, { transport });
    device(world, {}, world.link.clientAt(client));
    world.advance(31_000);
    expect([server.closings.length, server.liveness.length, store.gets]).to.deep.equal([0, 1, 0]);
    expect(server.diagnostics).to.deep.equal([{ type: 'option_unused', option: 'sleep' }]);
  });
});

describe('sessions that sleep', () => {
  it('are many, and the store is asked for only so many at once', () => {
    const [world, store] = [new World(), sleepStore()];
    const options = { ciphers: ['TLS_PSK_WITH_AES_128_GCM_SHA256'], resumption: false };
    const server = gateway(world, distant(store, world.clock), options);
    const clients = Array.from({ length: 300 }, () => device(world, options));
    world.advance(1000);
    const before = store.gets;
    world.advance(AFTER - 1000 + 59);
    expect(store.gets - before).to.be.within(2, 2 * 128);
    world.advance(1000);
    expect([store.sleeping.length, server.counts.sessions]).to.deep.equal([300, 0]);
    for (const [index, { session }] of clients.entries()) session.send(`${index}`);
    world.advance(100);
    expect(clients.map(({ received }) => received.join())).to.deep.equal(
      clients.map((_, index) => `${index}`),
    );
  });

  it('stay in the store through a hand-over, which takes those that are awake', () => {
    const [world, store, when] = [new World(), sleepStore(), new Subject()];
    const parcels = [];
    const handover = {
      keys: [KEY],
      when,
      store: { put: (_, parcel) => parcels.push(parcel), take: () => parcels.shift(), claim: () => true },
    };
    gateway(world, store, { handover });
    const sleeper = device(world);
    world.advance(2 * AFTER);
    const awake = device(world);
    world.advance(200);
    when.next();
    world.advance(10);
    const next = gateway(world, store, { handover });
    expect(next.counts.sessions).to.equal(1);
    world.advance(2 * AFTER);
    expect(store.sleeping).to.have.length(2);
    expect([world.echoes(sleeper), world.echoes(awake)]).to.deep.equal([true, true]);
  });

  it('wait for a server that is not subscribed yet, when they are woken by name', () => {
    const [world, store] = [new World(), sleepStore()];
    const first = gateway(world, store);
    device(world);
    world.advance(2 * AFTER);
    first.kill();
    const sleep = { after: AFTER, store, keys: [KEY] };
    const server = world.link.server.pipe(dtlsServer({ psk: PSK, sleep, scheduler: world.clock }));
    const result = observe(wake(server, PSK.identity));
    expect(result.completed).to.be.false;
    const sessions = observe(server);
    expect(result.values).to.have.length(1).and.deep.equal(sessions.values);
  });
});

describe('the option `sleep`', () => {
  const sleep = { after: AFTER, store: sleepStore(), keys: [KEY] };
  const WRONG = [
    [{ after: undefined }, 'sleep.after'],
    [{ after: 999 }, 'sleep.after'],
    [{ store: new Map() }, 'sleep.store'],
    [{ keys: [new Uint8Array(16)] }, 'sleep.keys'],
    [{ lifetime: 367 * DAY }, 'sleep.lifetime'],
    [{ lookUps: 0 }, 'sleep.lookUps'],
    [{ idle: 1 }, 'sleep.idle'],
  ];
  for (const [wrong, name] of WRONG) {
    it(`refuses a wrong ${name}`, () => {
      expect(() => dtlsServer({ psk: PSK, sleep: { ...sleep, ...wrong } })).to.throw(`Option "${name}"`);
    });
  }

  it('is refused where it could never act', () => {
    expect(() => dtlsServer({ psk: PSK, sleep, inactivityTimeout: AFTER })).to.throw(
      'longer than sleep.after',
    );
    expect(() => tlsServer({ psk: PSK, sleep })).to.throw('Option "sleep" is only for DTLS');
  });

  it('is not needed for `wake`, which then finds nothing, but the server itself is', () => {
    const server = NEVER.pipe(dtlsServer({ psk: PSK }));
    expect(observe(wake(server, 'a')).completed).to.be.true;
    expect(observe(wake(server.pipe(takeUntil(NEVER)), 'a')).error.message).to.include(
      'straight from dtlsServer',
    );
    expect(() => wake(server, 7)).to.throw('Option "name" must be a string');
  });
});
