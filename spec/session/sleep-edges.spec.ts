import { expect } from 'chai';
import { BehaviorSubject, delay, map, merge, NEVER, Observable, retry, Subject, throwError } from 'rxjs';
import { dtlsServer, wake } from '../../index.js';
import { simulatedLink } from '../../transports/simulated-link.js';
import { crl, CRL_SIGNING } from '../support/crl.js';
import { observe } from '../support/marbles.js';
import { behindNat, outside } from '../support/nat.js';
import { authority, issue } from '../support/pki.js';
import { flipLastBit } from '../support/rogue.js';
import { fromClient, lose, overhearSealing } from '../support/wire.js';
import { PROTOCOLS, PSK, World } from '../support/world.js';
import { KEY, storeInMemory } from './handover-support.js';
import { AFTER, device, distant, gateway, isSession, serverNonces, sleepStore } from './sleep-support.js';

for (const protocol of PROTOCOLS) {
  describe(`sleep in ${protocol}, at its edges,`, () => {
    let world, store;
    overhearSealing();
    beforeEach(() => ([world, store] = [new World({ protocol }), sleepStore()]));
    const vanish = (client) => {
      world.link.configure({ loss: 1 });
      client.stop();
      world.link.configure({ loss: 0 });
    };

    it('delivers no record twice when gateways differ in forgeriesPerKey', () => {
      const [first, client] = [gateway(world, store), device(world)];
      world.advance(200);
      client.session.send('open the door');
      const packet = world.packets.at(-1);
      world.advance(100);
      world.link.configure({ intercept: lose(fromClient, 1) });
      client.session.send('withheld');
      const forged = { ...world.packets.at(-1), data: flipLastBit(world.packets.at(-1).data) };
      for (let count = 0; count < 200; count++) world.link.inject(forged);
      world.advance(2 * AFTER);
      first.kill();
      const strict = gateway(world, store, { limits: { forgeriesPerKey: 128 } });
      observe(wake(strict.observable, PSK.identity));
      world.advance(2 * AFTER);
      strict.kill();
      const last = gateway(world, store);
      world.link.inject(packet);
      world.advance(100);
      expect([...first.received, ...last.received]).to.deep.equal(['open the door']);
    });

    it('is not made deaf by a replay of its own ClientHello', () => {
      const [server, client] = [gateway(world, store), device(world)];
      world.advance(200);
      const hellos = world.packets.filter(fromClient).filter((p) => p.data[0] === 22 && p.data[13] === 1);
      world.advance(AFTER + 100);
      expect(store.sleeping).to.have.length(1);
      world.link.inject(hellos.at(-1));
      expect(server.counts.handshakes).to.equal(1);
      expect(world.echoes(client)).to.be.true;
    });

    it('does not wake by name a session that its device left while it was awake', () => {
      const [server, old] = [gateway(world, store), device(world)];
      world.advance(200);
      vanish(old);
      const rebooted = device(world);
      world.advance(200);
      server.sessions[0].send('a command that finds nobody');
      world.advance(2 * AFTER);
      wake(server.observable, PSK.identity).subscribe((session) => session.send('command'));
      world.advance(100);
      expect(rebooted.received).to.deep.equal(['command']);
    });

    it('does not let an abandoned session on one gateway overwrite the newer one at its address', () => {
      let link;
      world.link.server.subscribe((one) => (link = one));
      const [toA, toB] = [new Subject(), new Subject()];
      let route = toA;
      link.datagrams.subscribe((datagram) => route.next(datagram));
      const via = (datagrams) => new Observable((s) => s.next({ ...link, datagrams }));
      const a = gateway(world, store, { transport: via(toA) });
      gateway(world, store, { transport: via(toB) });
      const old = device(world, {}, world.link.clientAt(outside(1)));
      world.advance(200);
      vanish(old);
      route = toB;
      const rebooted = device(world, {}, world.link.clientAt(outside(1)));
      world.advance(200);
      a.session.send('a command that finds nobody');
      world.advance(2 * AFTER);
      expect(world.echoes(rebooted)).to.be.true;
    });

    it('reports a message that stages.inbound holds as the session falls asleep', () => {
      const server = gateway(world, store, { stages: { inbound: delay(100, world.clock) } });
      const client = device(world);
      world.advance(1000);
      client.session.send('first');
      world.advance(AFTER + 50);
      client.session.send('second');
      world.advance(1000);
      expect([server.received, server.counts.drops]).to.deep.equal([['first'], { wrong_epoch: 1 }]);
    });

    it('does not stay awake with a certificate that was revoked while the store was asked', async () => {
      const root = await authority({ name: 'Root', keyUsage: CRL_SIGNING });
      const [ours, theirs] = [await issue(root), await issue(root)];
      const side = ({ chain, key }) => ({ psk: undefined, cert: chain, key, ca: root.cert });
      const credentials = new BehaviorSubject({ crl: crl(root, { revoked: [] }) });
      const server = gateway(world, distant(store, world.clock), { ...side(ours), credentials });
      const client = device(world, { ...side(theirs), servername: 'localhost' });
      world.advance(2 * AFTER);
      expect(store.sleeping).to.have.length(1);
      client.session.send('wake');
      world.advance(25);
      credentials.next({ crl: crl(root, { revoked: [theirs], number: 2 }) });
      world.advance(1000);
      expect([world.echoes(client), server.counts.sessions]).to.deep.equal([false, 0]);
    });

    it('sends what is said to a woken session to the address of the record that woke it', () => {
      const nat = behindNat(world);
      const server = gateway(world, store, { connectionId: true });
      const client = device(world, { connectionId: true }, nat.transport);
      world.advance(2 * AFTER);
      server.kill();
      const sleep = { after: AFTER, store, keys: [KEY] };
      world.link.server
        .pipe(dtlsServer({ psk: PSK, connectionId: true, sleep, scheduler: world.clock }))
        .subscribe((session) => session.send('waiting command'));
      nat.rebind(50_000);
      client.session.send('hello');
      world.advance(1000);
      expect(client.received).to.deep.equal(['waiting command']);
    });

    it('lets go of a device that vanished at the end of its handshake', () => {
      const [server] = [gateway(world, store), device(world)];
      for (let ms = 0; ms < 200 && server.sessions.length === 0; ms++) world.advance(1);
      expect(server.counts.sessions).to.equal(1);
      world.link.configure({ loss: 1 });
      world.advance(600_000);
      expect(server.counts.sessions).to.equal(0);
    });

    it('lets go of a device that vanished in the middle of a change of keys', () => {
      const options = { renegotiation: true };
      const [server, client] = [gateway(world, store, options), device(world, options)];
      world.advance(2000);
      observe(client.session.renegotiate());
      world.link.configure({ loss: 1 });
      world.advance(600_000);
      expect(server.counts.sessions).to.equal(0);
    });

    for (const after of [AFTER, 600_000]) {
      it(`finishes a handshake whose last flight is lost for 6 s (after: ${after})`, () => {
        let isCut = false;
        const transport = world.link.server.pipe(
          map((link) => ({ ...link, send: (...args) => isCut || link.send(...args) })),
        );
        const inbound = map((record) => {
          if (record.epoch > 0 && world.clock.now() < 1000) isCut = true;
          return record;
        });
        gateway(world, store, { transport, resumption: false, sleep: { after }, stages: { inbound } });
        const client = device(world);
        world.advance(6000);
        isCut = false;
        world.advance(200_000);
        expect(client.error?.message).to.be.undefined;
        expect(world.echoes(client)).to.be.true;
      });
    }

    for (const pause of [100, 2 * AFTER]) {
      it(`changes its keys before they are used up (${pause} ms between messages)`, () => {
        const options = protocol === '1.2' ? { renegotiation: true } : {};
        const server = gateway(world, store, { ...options, limits: { recordsPerKey: 128 } });
        const client = device(world, options);
        world.advance(200);
        for (let round = 0; round < 140; round++) {
          const isEchoed = world.echoes(client, pause);
          expect(isEchoed, `round ${round}, ${server.closings.at(-1)?.error?.code}`).to.be.true;
        }
      });
    }

    it('repeats no nonce when the store forgets a key before a write is sent again', () => {
      let again;
      const swap = (...args) => {
        if (isSession(args[2])) again ??= () => store.swap(...args);
        return store.swap(...args);
      };
      const [first, client] = [gateway(world, { get: store.get, swap }), device(world)];
      world.advance(2 * AFTER);
      expect(world.echoes(client)).to.be.true;
      first.kill();
      store.values.clear();
      again();
      gateway(world, store);
      world.echoes(client);
      const nonces = serverNonces(world);
      expect(nonces).to.deep.equal([...new Set(nonces)]);
    });

    it('ends a hand-over only when the sessions on their way are back in the store', () => {
      const when = new Subject();
      const handover = { keys: [KEY], when, store: storeInMemory() };
      const [server, client] = [gateway(world, distant(store, world.clock), { handover }), device(world)];
      world.advance(2 * AFTER);
      client.session.send('wake');
      world.advance(22);
      when.next();
      for (let ms = 0; ms < 200 && !server.completed; ms++) world.advance(1);
      expect(server.completed).to.be.true;
      server.kill();
      world.advance(100);
      gateway(world, store, { handover });
      expect(world.echoes(client)).to.be.true;
    });

    it('frees a key whose call hung while the transport was opened anew', () => {
      const failures = new Subject();
      let hangs = false;
      const through = { get: (key) => (hangs ? NEVER : store.get(key)), swap: store.swap };
      const sleep = { after: AFTER, store: through, keys: [KEY] };
      const sessions = [];
      merge(
        world.link.server,
        failures.pipe(
          map(() => {
            throw new Error('socket');
          }),
        ),
      )
        .pipe(
          dtlsServer({ psk: PSK, sleep, scheduler: world.clock }),
          retry({ delay: () => new Observable((s) => world.clock.schedule(() => s.next(), 10)) }),
        )
        .subscribe((session) => sessions.push(session));
      const client = device(world);
      world.advance(2 * AFTER);
      hangs = true;
      client.session.send('lost');
      world.advance(100);
      hangs = false;
      failures.next();
      world.advance(60_000);
      client.session.send('again');
      world.advance(60_000);
      expect(sessions).to.have.length(2);
    });

    describe('two links', () => {
      let other, transport;
      beforeEach(() => {
        other = simulatedLink({ delay: 10, scheduler: world.clock });
        const second = other.server.pipe(map((link) => ({ ...link, local: { ...link.local, port: 5685 } })));
        transport = merge(world.link.server, second);
      });

      it('do not wake by name on a port that the device has not dialled', () => {
        const first = gateway(world, store, { transport });
        device(world, {}, other.client);
        world.advance(2 * AFTER);
        first.kill();
        const result = observe(wake(gateway(world, store).observable, PSK.identity));
        world.advance(1000);
        expect([result.error.code, store.sleeping.length]).to.deep.equal(['invalid_link', 1]);
      });

      it('wake by name on the right one, when asked before the server is subscribed', () => {
        const first = gateway(world, store, { transport });
        const client = device(world, {}, other.client);
        world.advance(2 * AFTER);
        first.kill();
        const sleep = { after: AFTER, store, keys: [KEY] };
        const server = transport.pipe(dtlsServer({ psk: PSK, sleep, scheduler: world.clock }));
        wake(server, PSK.identity).subscribe((session) => session.send('command'));
        server.subscribe();
        world.advance(100);
        expect(client.received).to.deep.equal(['command']);
      });
    });

    it('keeps a session without a name awake while the store can only be read', async () => {
      const leaf = await issue(await authority());
      const through = { get: store.get, swap: () => throwError(() => new Error('OOM')) };
      gateway(world, through, { psk: undefined, cert: leaf.chain, key: leaf.key });
      const client = device(world, { psk: undefined, pin: leaf.pin });
      world.advance(3 * AFTER);
      expect(client.session.isOpen).to.be.true;
    });
  });
}
