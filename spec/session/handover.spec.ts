import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { filter, map, NEVER, Subject, throwError, timer } from 'rxjs';
import sinon from 'sinon';
import { dtlsServer, tlsServer } from '../../index.js';
import { ContentType } from '../../lib/record/record.js';
import { ServerEndpoint } from '../../operators/server/server-endpoint.js';
import { fromHex } from '../lib/crypto/support.js';
import { holds, own } from '../support/keys.js';
import { observe } from '../support/marbles.js';
import { authority, issue } from '../support/pki.js';
import { flipLastBit } from '../support/rogue.js';
import { fromClient, fromServer, lose } from '../support/wire.js';
import { PSK, World } from '../support/world.js';
import { faultsOf, KEY, storeInMemory } from './handover-support.js';

for (const protocol of ['1.2', '1.3']) {
  describe(`a hand-over in ${protocol}`, () => {
    let leaf, world, store;
    before(async () => (leaf = await issue(await authority())));
    beforeEach(() => ([world, store] = [new World({ protocol }), storeInMemory()]));
    afterEach(() => sinon.restore());

    const FAST = { groups: ['x25519', 'p256'] };

    function start(options = { psk: PSK }, handover = {}) {
      const when = new Subject();
      const server = world.server({
        ...FAST,
        ...options,
        handover: { keys: [KEY], store, when, ...handover },
      });
      function handOver() {
        when.next();
        world.advance(0);
      }
      return Object.assign(server, { when, handOver });
    }

    function connect(serverOptions = undefined, clientOptions = { psk: PSK }) {
      const [first, client] = [start(serverOptions), world.client({ ...FAST, ...clientOptions })];
      world.advance(100);
      expect(world.echoes(client)).to.be.true;
      return { first, client };
    }

    const IDENTITIES = {
      'a PSK': () => [{ psk: PSK, alpn: ['coap'], srtp: ['SRTP_AEAD_AES_128_GCM'] }],
      certificates: () => [{ ...own(leaf), pin: leaf.pin, recordSizeLimit: 999 }],
      'no identity': () => [own(leaf), { pin: leaf.pin }],
      'a Connection ID': () => [{ psk: PSK, connectionId: { length: 5 } }],
    };
    for (const [what, make] of Object.entries(IDENTITIES)) {
      it(`takes a session with ${what} through two servers, and the client notices nothing`, () => {
        const [options, clientOptions = options] = make();
        const { first, client } = connect(options, clientOptions);
        first.session.idle = 5000;
        const describe = ({ session }) => [
          session.peer,
          session.negotiated,
          session.idle,
          session.exportKeyingMaterial(8, 'EXPERIMENTAL'),
        ];
        const expected = describe(first);
        let server = first;
        for (let round = 0; round < 2; round++) {
          const sent = world.packets.length;
          server.handOver();
          expect([server.completed, server.closings[0].reason, world.packets.length]).to.deep.equal([
            true,
            'handed_over',
            sent,
          ]);
          server = start(options);
          expect(describe(server)).to.deep.equal(expected);
          expect([
            server.session.isImported,
            server.counts.imported,
            server.counts.established,
          ]).to.deep.equal([true, 1, 0]);
          expect(world.echoes(client)).to.be.true;
        }
        world.advance(6000);
        expect(server.liveness[0].state).to.equal('alive');
        expect([client.closings, client.counts.drops, client.counts.established]).to.deep.equal([[], {}, 1]);
      });
    }

    it('takes a resumed session, and one whose keys have changed, and they can change again', () => {
      const options = { psk: PSK, renegotiation: protocol === '1.2' && { minInterval: 0 } };
      const first = start(options);
      const client = world.reconnecting({ ...options, ...FAST });
      world.advance(100);
      first.session.close();
      world.advance(200);
      expect(client.session.negotiated.resumed).to.be.true;
      let server = first;
      for (const asks of [() => undefined, () => client, () => server]) {
        const done = asks() && observe(asks().session.renegotiate());
        world.advance(200);
        expect([done?.completed ?? true, world.echoes(client)]).to.deep.equal([true, true]);
        server.handOver();
        server = start(options);
        expect(world.echoes(client)).to.be.true;
      }
      expect(client.sessions).to.have.length(2);
    });

    it('leaves the first server unable to send, so that no record number is used twice', () => {
      const { first, client } = connect();
      first.session.whenClosed.subscribe(() =>
        expect(() => first.session.send('late')).to.throw('handed_over'),
      );
      first.handOver();
      expect(() => first.session.send('later')).to.throw('handed_over');
      const sent = world.packets.filter(fromServer).length;
      client.session.send('unanswered');
      world.advance(20_000);
      expect(world.packets.filter(fromServer)).to.have.length(sent);
      start();
      expect([world.echoes(client), client.counts.drops]).to.deep.equal([true, {}]);
    });

    it('does not export a session that was closing when it was asked for', () => {
      const { first } = connect();
      world.link.traffic.subscribe(() => first.when.next());
      first.session.close();
      world.advance(0);
      expect([first.closings[0].reason, first.completed, store.parcels]).to.deep.equal(['local', true, []]);
    });

    const slowly =
      (call) =>
      (...values) =>
        timer(5, world.clock).pipe(map(() => call(...values)));

    for (const after of [3, 7, 12]) {
      it(`passes on what it is still importing ${after} ms after its start`, () => {
        const { first, client } = connect();
        first.handOver();
        for (const name of ['put', 'take', 'claim']) store[name] = slowly(store[name]);
        const second = start();
        world.advance(after);
        second.handOver();
        world.advance(100);
        const third = start();
        world.advance(100);
        expect([second.completed, third.sessions.length, world.echoes(client)]).to.deep.equal([
          true,
          1,
          true,
        ]);
      });
    }

    it('does not wait for ever for a hook on an imported session', () => {
      connect().first.handOver();
      const second = start({ psk: () => NEVER });
      second.handOver();
      world.advance(60_000);
      expect([second.completed, second.failures.length]).to.deep.equal([true, 1]);
    });

    it('leaves a parcel that it cannot open, or cannot claim, for a server that can', () => {
      const { first, client } = connect();
      first.handOver();
      start(undefined, { keys: [new Uint8Array(32)] }).stop();
      const claim = sinon.stub(store, 'claim').throws(new Error('out of memory'));
      start().stop();
      claim.restore();
      expect([start().sessions.length, world.echoes(client)]).to.deep.equal([1, true]);
    });

    it('imports behind a few parcels that do not open, and gives up at sixteen', () => {
      connect().first.handOver();
      store.parcels.unshift(Uint8Array.of(1));
      const second = start();
      second.stop();
      store.parcels.push(...new Array(30).fill(Uint8Array.of(1)));
      expect([second.sessions.length, faultsOf(start()).length, store.parcels.length]).to.deep.equal([
        1, 16, 31,
      ]);
    });

    it('imports while every place for a handshake is taken', () => {
      connect().first.handOver();
      const { take } = store;
      store.take = () => timer(40, world.clock).pipe(map(take));
      const second = start({ psk: PSK, limits: { handshakes: 1 } });
      world.client();
      world.advance(39);
      expect(second.counts.handshakes).to.equal(1);
      world.advance(1);
      expect(second.counts.imported).to.equal(1);
    });

    it("gives a session the next server's idle time, unless it had its own", () => {
      connect().first.handOver();
      const second = start({ psk: PSK, heartbeat: { idle: 5000 } });
      expect(second.session.idle).to.equal(5000);
      second.session.idle = Infinity;
      second.handOver();
      expect(start().session.idle).to.equal(Infinity);
    });

    it('keeps both a session with an ID and a later one without, at one address', () => {
      const options = { psk: PSK, connectionId: true };
      const transport = world.link.clientAt({ host: '198.51.100.7', port: 7 });
      const opening = sinon.spy(ServerEndpoint.prototype, 'opening');
      const [first, asleep] = [start(options), world.client(options, transport)];
      world.advance(100);
      world.link.configure({ intercept: lose(fromClient, 1) });
      asleep.stop();
      const client = world.client(undefined, transport);
      world.advance(100);
      const [endpoint] = opening.thisValues;
      endpoint.peers = new Set([...endpoint.peers].reverse());
      first.handOver();
      expect([start(options).sessions.length, world.echoes(client)]).to.deep.equal([2, true]);
    });

    it('counts the forgeries that came before the first good record', () => {
      const options = { psk: PSK, resumption: false, limits: { forgeriesPerKey: 100 } };
      const [first, client] = [start(options), world.client()];
      world.advance(100);
      client.session.send('on its way');
      const packet = world.packets.findLast(fromClient);
      const forge = (count) => {
        const data = protocol === '1.2' ? packet.data.with(9, 1) : flipLastBit(packet.data);
        for (let i = 0; i < count; i++) world.link.inject({ ...packet, data });
      };
      forge(45);
      world.advance(100);
      first.handOver();
      const second = start(options);
      forge(55);
      expect(second.closings[0].error.code).to.equal('key_exhausted');
    });

    it('delivers no record on both servers, also through one that heard nothing', () => {
      const { first } = connect();
      const replayed = world.packets.findLast(fromClient);
      first.handOver();
      start().handOver();
      const third = start();
      world.link.inject(replayed);
      expect([third.sessions.length, third.received, third.counts.drops]).to.deep.equal([
        1,
        [],
        { replayed: 1 },
      ]);
    });

    it('carries the count of forgeries along', () => {
      const options = { psk: PSK, limits: { forgeriesPerKey: 100 } };
      const { first } = connect(options);
      const packet = world.packets.findLast(fromClient);
      const forge = (count) => {
        // In 1.2 a number that was seen is refused before its tag is looked at.
        const data = protocol === '1.2' ? packet.data.with(9, 1) : flipLastBit(packet.data);
        for (let i = 0; i < count; i++) world.link.inject({ ...packet, data });
      };
      let server = first;
      for (const count of [20, 20]) {
        forge(count);
        server.handOver();
        server = start(options);
      }
      forge(59);
      expect(server.closings).to.be.empty;
      forge(1);
      expect(server.closings[0].error.code).to.equal('key_exhausted');
    });

    it('imports a parcel once only, however many copies there are', () => {
      connect().first.handOver();
      const [parcel] = store.parcels;
      const second = start();
      second.stop();
      store.parcels.push(parcel);
      const third = start();
      expect([second.sessions.length, third.sessions.length]).to.deep.equal([1, 0]);
      expect(faultsOf(third)).to.deep.equal(['A parcel has been imported before.']);
    });

    it('seals what it stores', () => {
      connect().first.handOver();
      expect(store.parcels).to.have.length(1);
      expect(holds([{ data: store.parcels[0] }], PSK.identity)).to.be.false;
    });

    const REFUSED = {
      'was altered': [() => (store.parcels[0] = flipLastBit(store.parcels[0])), {}, 'does not open'],
      'has another key': [() => undefined, { keys: [new Uint8Array(32)] }, 'does not open'],
      'is of a later format': [() => (store.parcels[0][0] = 3), {}, 'later release'],
      'has expired': [() => world.advance(60_000), {}, 'handover.lifetime'],
      'cannot be claimed': [
        () => sinon.stub(store, 'claim').throws(new Error('down')),
        {},
        'store failed: down',
      ],
      'is claimed with an answer other than true': [
        () => sinon.stub(store, 'claim').returns('OK'),
        {},
        'imported before',
      ],
      'cannot be taken': [
        () => sinon.stub(store, 'take').returns(throwError(() => new Error('down'))),
        {},
        'store failed: down',
      ],
    };
    for (const [what, [spoil, handover, message]] of Object.entries(REFUSED)) {
      it(`imports no parcel that ${what}, says why, and serves on`, () => {
        connect().first.handOver();
        spoil();
        const second = start(undefined, handover);
        expect([second.sessions.length, faultsOf(second).length]).to.deep.equal([0, 1]);
        expect(faultsOf(second)[0]).to.contain(message);
        const client = world.client();
        world.advance(100);
        expect(world.echoes(client)).to.be.true;
      });
    }

    it('opens a parcel with an older key', () => {
      connect().first.handOver();
      expect(start(undefined, { keys: [new Uint8Array(32), KEY] }).sessions).to.have.length(1);
    });

    const STRICTER = {
      'a changed PSK': () => [{ psk: PSK }, { psk: { ...PSK, key: flipLastBit(PSK.key) } }],
      'another pin': () => [
        { ...own(leaf), pin: leaf.pin },
        { ...own(leaf), pin: 'ab'.repeat(32) },
      ],
      'a verify hook': () => [
        { ...own(leaf), pin: leaf.pin },
        { ...own(leaf), verify: () => false },
      ],
      'only PSKs': () => [own(leaf), { psk: PSK }, { pin: leaf.pin }],
      'the other version': () => [{ psk: PSK }, { psk: PSK, protocol: protocol === '1.2' ? '1.3' : '1.2' }],
      'another length of ID': () => [
        { psk: PSK, connectionId: true },
        { psk: PSK, connectionId: { length: 4 } },
      ],
    };
    for (const [what, make] of Object.entries(STRICTER)) {
      it(`holds the peer to the next server's options: ${what}`, () => {
        const [before, after, clientOptions = before] = make();
        connect(before, clientOptions).first.handOver();
        const second = start(after);
        expect([second.sessions.length, second.failures.length]).to.deep.equal([0, 1]);
      });
    }

    it('closes a session whose keys are changing, and abandons a handshake', () => {
      const { first, client } = connect({ psk: PSK }, { psk: PSK, renegotiation: true });
      world.client();
      world.advance(30);
      observe(first.session.renegotiate());
      first.handOver();
      world.advance(15);
      expect([store.parcels.length, client.closings[0].reason, first.counts.handshakes]).to.deep.equal([
        0,
        'peer',
        0,
      ]);
    });

    it('keeps the socket, and takes no input, until a slow store has everything', () => {
      sinon
        .stub(store, 'put')
        .callsFake((_, parcel) => timer(1000, world.clock).pipe(map(() => store.parcels.push(parcel))));
      const { first } = connect();
      first.handOver();
      const late = world.client();
      world.advance(999);
      expect([first.completed, late.sessions.length]).to.deep.equal([false, 0]);
      world.advance(1);
      expect([first.completed, store.parcels.length]).to.deep.equal([true, 1]);
    });

    it('errors if the store never answers', () => {
      sinon.stub(store, 'put').returns(NEVER);
      const { first } = connect();
      first.handOver();
      world.advance(60_000);
      expect(first.error.code).to.equal('store_failed');
    });

    it('leaves a device that has connected anew with its new session', () => {
      const transport = world.link.clientAt({ host: '198.51.100.7', port: 7 });
      const [first, rebooting] = [start(), world.client(undefined, transport)];
      world.advance(100);
      first.handOver();
      world.link.configure({ intercept: lose(fromClient, 1) });
      rebooting.stop();
      const parcel = store.parcels.shift();
      sinon
        .stub(store, 'take')
        .onFirstCall()
        .returns(timer(500, world.clock).pipe(map(() => parcel)));
      const [second, client] = [start(), world.client(undefined, transport)];
      world.advance(1000);
      expect([second.sessions.map(({ isImported }) => isImported), world.echoes(client)]).to.deep.equal([
        [false],
        true,
      ]);
      expect(second.counts.failures).to.deep.equal({ session_replaced: 1 });
    });

    it('opens a parcel of format 1 whole, and reads the record that came next', () => {
      const url = new URL(`../fixtures/stored/handover-v1-dtls-${protocol}.json`, import.meta.url);
      const { parcel, record, exported } = JSON.parse(readFileSync(url, 'utf8'));
      store.parcels.push(fromHex(parcel));
      const { session, events } = start();
      world.link.inject({
        data: fromHex(record),
        from: session.peer.address,
        to: { host: '192.0.2.1', port: 5684 },
      });
      expect([
        session.peer.identity.text,
        session.negotiated.alpn,
        Buffer.from(events[0].data).toString(),
      ]).to.deep.equal(['sensor-7', 'coap', 'after the hand-over']);
      expect(session.exportKeyingMaterial(8, 'EXPERIMENTAL')).to.deep.equal(fromHex(exported));
    });
  });
}

describe('a hand-over', () => {
  it('splits many sessions into parcels, and imports them all', () => {
    const [world, store, when] = [new World({ delay: 0 }), storeInMemory(), new Subject()];
    const options = { psk: PSK, ciphers: ['TLS_PSK_WITH_AES_128_GCM_SHA256'], resumption: false };
    world.server({ ...options, handover: { keys: [KEY], store, when } });
    const clients = Array.from({ length: 501 }, () => world.client(options));
    when.next();
    world.advance(0);
    expect(store.parcels).to.have.length(2);
    const second = world.server({ ...options, handover: { keys: [KEY], store, when } });
    for (const { session } of clients) session.send('hello');
    expect(second.received).to.have.length(501);
  });

  it('uses no record number twice when it is asked for in the middle of sending', () => {
    const [world, store, when] = [new World({ protocol: '1.2' }), storeInMemory(), new Subject()];
    const options = { psk: PSK, renegotiation: true };
    const start = (when) => world.server({ ...options, handover: { keys: [KEY], store, when } });
    const [first, client] = [start(when), world.client(options)];
    world.advance(100);
    observe(client.session.renegotiate());
    world.advance(15);
    // They are held until the renegotiation is over, and then leave in one go.
    for (let n = 0; n < 10; n++) first.session.send(`${n}`);
    const isMessage = (packet) => fromServer(packet) && packet.data[0] === ContentType.applicationData;
    world.link.traffic.pipe(filter(isMessage)).subscribe(when);
    world.advance(100);
    expect(first.closings[0].reason).to.equal('handed_over');
    start(NEVER).session.send('next');
    world.advance(100);
    expect([client.received.length, client.counts.drops]).to.deep.equal([11, {}]);
  });

  it('names a wrong option', () => {
    const handover = { keys: [KEY], store: storeInMemory(), when: NEVER };
    for (const wrong of [
      { keys: [KEY.subarray(1)] },
      { store: {} },
      { when: 5 },
      { name: 'A B' },
      { lifetime: 1 },
    ]) {
      expect(() => dtlsServer({ psk: PSK, handover: { ...handover, ...wrong } })).to.throw(
        `"handover.${Object.keys(wrong)[0]}"`,
      );
    }
    expect(() => tlsServer({ psk: PSK, handover })).to.throw('"handover" is only for DTLS');
  });
});
