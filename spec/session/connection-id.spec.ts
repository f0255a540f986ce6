import { expect } from 'chai';
import sinon from 'sinon';
import { TLS12_CID } from '../../lib/record/record.js';
import { observe } from '../support/marbles.js';
import { behindNat, outside } from '../support/nat.js';
import { rogue, rogueHello, withoutCheck } from '../support/rogue.js';
import { inEachVersion } from '../support/versions.js';
import { carries, fromClient, fromServer, lose, recordsOf, SERVER } from '../support/wire.js';
import { PSK } from '../support/world.js';

const WITH_ID = { psk: PSK, connectionId: true };
const [OLD, NEW, VICTIM] = [outside(40_000), outside(40_001), { host: '203.0.113.66', port: 53 }];

inEachVersion('Connection ID with the return routability check', (kit) => connectionIds(kit, true));
inEachVersion('Connection ID without the return routability check', (kit) => connectionIds(kit, false));

function connectionIds({ World, pick, only12 }, hasCheck) {
  afterEach(() => sinon.restore());

  function start(serverOptions = {}, clientOptions = {}) {
    if (!hasCheck) withoutCheck();
    const world = new World();
    const nat = behindNat(world);
    const server = world.server({ ...WITH_ID, ...serverOptions });
    const client = world.client({ ...WITH_ID, ...clientOptions }, nat.transport);
    world.advance(100);
    const bytesTo = (address) =>
      world.packets
        .filter(({ to }) => to.port === address.port)
        .reduce((sum, { data }) => sum + data.length, 0);
    const moves = () => server.of('migrated').map(({ from, to }) => [from.port, to.port]);
    /** A record of the client's that has not reached the server. */
    const capture = (message) => {
      world.link.configure({ loss: 1 });
      client.session.send(message);
      world.link.configure({ loss: 0 });
      return world.packets.at(-1);
    };
    return { world, nat, server, client, bytesTo, moves, capture };
  }

  it("puts the server's ID on the client's protected records, and none on the server's", () => {
    const { world, server, client } = start();
    expect(world.echoes(client)).to.be.true;
    const { ours, theirs } = server.session.negotiated.connectionId;
    expect([ours.length, theirs.length]).to.deep.equal([8, 0]);
    expect(client.session.negotiated.connectionId).to.deep.equal({
      ours: theirs,
      theirs: ours,
      ...(hasCheck && { returnRoutabilityCheck: true }),
    });
    const sealed = (side) =>
      world.packets
        .filter(side)
        .flatMap(recordsOf)
        .filter(({ epoch }) => epoch > 0);
    expect(sealed(fromClient).map(({ connectionId }) => connectionId)).to.deep.equal(
      new Array(pick(2, 3)).fill(ours),
    );
    expect(sealed(fromServer).map(({ type }) => type)).to.not.include(TLS12_CID);
    expect(sealed(fromServer).filter(({ connectionId }) => connectionId)).to.be.empty;
  });

  it('works with IDs in both directions, and accounts for them in the sizes', () => {
    const { world, client } = start({ connectionId: { length: 20 } }, { connectionId: { length: 3 } });
    expect(world.echoes(client)).to.be.true;
    client.session.send(new Uint8Array(client.session.maxMessageSize));
    expect(world.packets.at(-1).data).to.have.length(1200);
    expect(client.session.negotiated.recordSizeLimit.send).to.equal(pick(16_383, 16_384));
  });

  it('is left out unless both sides ask for it', () => {
    for (const { world, client } of [start({ connectionId: false }), start({}, { connectionId: false })]) {
      expect(client.session.negotiated.connectionId).to.be.undefined;
      expect(world.echoes(client)).to.be.true;
    }
  });

  describe("field case 20: when a NAT changes the client's port", () => {
    it('follows, and says so', () => {
      const { world, nat, server, client, moves } = start();
      nat.rebind(NEW.port);
      expect(world.echoes(client)).to.be.true;
      expect(moves()).to.deep.equal([[OLD.port, NEW.port]]);
      expect(server.session.peer.address).to.deep.equal(NEW);
      expect(server.sessions).to.have.length(1);
    });

    it('is not moved back by a late record from the old port, and still delivers it', () => {
      const { world, nat, server, client, moves, capture } = start();
      const late = capture('late');
      nat.rebind(NEW.port);
      expect(world.echoes(client)).to.be.true;
      world.link.inject(late);
      expect(server.received.at(-1)).to.equal('late');
      expect(moves()).to.have.length(1);
      expect(world.echoes(client, 100)).to.be.true;
    });

    it('without an ID, the heartbeat notices and retry() resumes', () => {
      const world = new World();
      const nat = behindNat(world);
      world.server();
      const client = world.reconnecting({ psk: PSK }, nat.transport);
      world.advance(100);
      nat.rebind(NEW.port);
      expect(world.echoes(client)).to.be.false;
      world.advance(94_000);
      expect(client.closings.map(({ reason }) => reason)).to.deep.equal(['dead']);
      expect(client.session.negotiated.resumed).to.be.true;
      expect(world.echoes(client)).to.be.true;
    });

    it('follows a device that wakes while the server is asking after it', () => {
      const { world, nat, server, client } = start({}, { heartbeat: { idle: Infinity } });
      nat.rebind(NEW.port);
      world.advance(70_000);
      expect(server.liveness.at(-1).state).to.equal('silent');
      expect(world.echoes(client)).to.be.true;
      expect(server.liveness.at(-1).state).to.equal('alive');
    });

    it("keeps a sleeping device's session when another is given its port", () => {
      const { world, nat, server, client } = start();
      nat.rebind(NEW.port);
      const others = [WITH_ID, { psk: PSK }].map((options) => {
        const other = world.client(options, world.link.clientAt(OLD));
        world.advance(100);
        const works = world.echoes(other);
        other.stop();
        return works;
      });
      expect([...others, world.echoes(client)]).to.deep.equal([true, true, true]);
      expect(server.counts).to.include({ sessions: 1, established: 3 });
    });
  });

  it('drops an authentic record whose inner type is missing or unknown', () => {
    const self = rogue('client');
    const { world, server, client } = start();
    for (const type of [0, 19, TLS12_CID]) {
      world.link.inject({ data: self.seal(type, new Uint8Array(4)), from: OLD, to: SERVER });
    }
    expect([server.events, server.counts.drops]).to.deep.equal([[], { malformed: 3 }]);
    expect(world.echoes(client)).to.be.true;
  });

  it('is not moved by a replayed, forged or unknown record', () => {
    const { world, server, client, moves } = start();
    expect(world.echoes(client)).to.be.true;
    const { data, to } = world.packets.findLast(fromClient);
    const [number, id] = pick([10, 11], [10, 1]);
    for (const bytes of [data, data.with(number, data[number] ^ 64), data.with(id, data[id] ^ 1)]) {
      world.link.inject({ data: bytes, from: VICTIM, to });
    }
    expect(moves()).to.be.empty;
    expect(server.counts.drops).to.deep.equal({ replayed: 1, forged: 1, stray: 1 });
  });

  only12.it('is not moved by a record that is older than the last of the handshake', () => {
    const world = new World({ intercept: lose(carries('client_key_exchange'), 1) });
    const { server } = world.connect(WITH_ID, WITH_ID);
    const withheld = world.packets.at(-1);
    world.advance(1100);
    world.link.inject({ ...withheld, from: VICTIM });
    expect(server.sessions).to.have.length(1);
    expect(server.of('migrated')).to.be.empty;
  });

  describe('at a new address', () => {
    const LARGE = 'x'.repeat(1000);

    it('holds what passes three times the bytes received until the address is proven, and loses none', () => {
      const { world, nat, server, client, bytesTo } = start();
      nat.rebind(NEW.port);
      client.session.send('hi');
      const received = world.packets.at(-1).data.length;
      world.advance(10);
      for (let i = 0; i < 5; i++) server.session.send(LARGE);
      world.advance(19);
      expect(bytesTo(NEW)).to.be.within(1, 3 * received);
      world.advance(100);
      expect(client.received).to.deep.equal(['hi', ...new Array(5).fill(LARGE)]);
    });

    it('sends a victim no more than that, and goes back to the address that was proven', () => {
      const { world, server, client, bytesTo, moves, capture } = start({}, { heartbeat: { idle: Infinity } });
      const diverted = capture('hi');
      world.link.inject({ ...diverted, from: VICTIM });
      server.session.send(LARGE);
      world.advance(200_000);
      expect(bytesTo(VICTIM)).to.be.within(1, 3 * diverted.data.length);
      expect(moves()).to.deep.equal([
        [OLD.port, VICTIM.port],
        [VICTIM.port, OLD.port],
      ]);
      expect(client.received.at(-1)).to.equal(LARGE);
      expect(server.session.isOpen).to.be.true;
    });

    it("goes back at once on the client's next record", () => {
      const { world, server, client, capture } = start();
      world.link.inject({ ...capture('hi'), from: VICTIM });
      server.session.send(LARGE);
      expect(world.echoes(client)).to.be.true;
      expect(client.received).to.include(LARGE);
    });

    it('does not take the answer to an earlier heartbeat for proof', () => {
      const { world, server, bytesTo } = start();
      world.link.configure({ intercept: lose(fromClient) });
      server.session.ping().subscribe({ error: () => undefined });
      world.advance(10);
      const answer = world.packets.at(-1);
      world.link.inject({ ...answer, from: VICTIM });
      server.session.send(LARGE);
      world.advance(1000);
      expect(bytesTo(VICTIM)).to.be.at.most(3 * answer.data.length);
    });

    it('bounds what waits, and counts the rest', () => {
      const { world, server, capture } = start({ limits: { unsentBytes: 5000 } });
      world.link.inject({ ...capture('hi'), from: VICTIM });
      for (let i = 0; i < 10; i++) server.session.send(LARGE);
      expect(server.counts.drops).to.deep.equal({ unsent: 6 });
    });

    it(`follows ${hasCheck ? 'only with' : 'without'} proof where the client allows no heartbeat`, () => {
      const { world, nat, server, client } = start({}, { heartbeat: false });
      nat.rebind(NEW.port);
      client.session.send('hi');
      world.advance(10);
      server.session.send(LARGE);
      world.advance(10);
      expect(client.received.includes(LARGE)).to.equal(!hasCheck);
      world.advance(20);
      expect(client.received).to.deep.equal(['hi', LARGE]);
    });

    /** The least that pays for two challenges. A record of 1.3 has so little overhead that an empty one does not. */
    const SMALL = pick('', 'abc');

    it(`repeats a challenge that was lost, after a message of only ${SMALL.length} bytes`, () => {
      const { world, nat, server, client } = start();
      world.link.configure({ intercept: lose(fromServer, 1) });
      nat.rebind(NEW.port);
      client.session.send(SMALL);
      world.advance(10);
      server.session.send(LARGE);
      world.advance(1100);
      expect(client.received).to.deep.equal([SMALL, LARGE]);
    });

    it('sends a challenge that had no room as soon as more has come', () => {
      const { world, nat, server, client } = start();
      world.link.configure({ intercept: lose(fromServer, 2) });
      nat.rebind(NEW.port);
      client.session.send(SMALL);
      world.advance(10_000);
      server.session.send(LARGE);
      client.session.send(SMALL);
      world.advance(100);
      expect(client.received).to.include(LARGE);
    });

    it('counts the messages that a close leaves unsent', () => {
      const { world, server, capture } = start();
      world.link.inject({ ...capture('x'.repeat(20)), from: VICTIM });
      server.session.send(LARGE);
      server.session.close();
      expect(server.counts.drops).to.deep.equal({ unsent: 1 });
    });

    only12.it('renegotiates only once it is proven, and can move again afterwards', () => {
      const { world, nat, client, moves } = start({ renegotiation: true });
      nat.rebind(NEW.port);
      const tooSoon = observe(client.session.renegotiate());
      world.advance(2000);
      expect(tooSoon.error.code).to.equal('renegotiation_refused');
      client.session.renegotiate().subscribe();
      world.advance(100);
      expect(client.of('renegotiated')).to.have.length(1);
      nat.rebind(40_002);
      expect(world.echoes(client)).to.be.true;
      expect(moves()).to.have.length(2);
    });
  });

  only12.it('refuses a renegotiation that drops the ID', () => {
    const { world, server, client } = start({ renegotiation: true });
    rogueHello('client', ({ extensions }) => void extensions.delete(54));
    client.session.renegotiate().subscribe({ error: () => undefined });
    world.advance(100);
    expect(server.closings[0].error.message).to.contain('dropped the Connection ID');
  });

  it('frees the ID and the place of a session that has ended', () => {
    const { world, nat, server, client, capture } = start({ limits: { sessions: 1 } });
    nat.rebind(NEW.port);
    const late = capture('late');
    client.stop();
    world.advance(100);
    world.link.inject(late);
    expect(server.counts.drops).to.include({ stray: 1 });
    const next = world.client(WITH_ID);
    world.advance(100);
    expect(world.echoes(next)).to.be.true;
  });
}
