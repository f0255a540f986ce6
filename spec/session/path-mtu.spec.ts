import { expect } from 'chai';
import { map } from 'rxjs';
import sinon from 'sinon';
import { observe } from '../support/marbles.js';
import { behindNat } from '../support/nat.js';
import { rogueTerm } from '../support/rogue.js';
import { inEachVersion, OLD_KEYS } from '../support/versions.js';
import { carries, fromClient, fromServer, lose } from '../support/wire.js';
import { PSK } from '../support/world.js';

const PROBING = { psk: PSK, pathMtu: true, groups: ['x25519'] };
const QUIET = { psk: PSK, heartbeat: { idle: Infinity } };
const RECORD_SIZE_LIMIT = 28;

inEachVersion('path MTU discovery', ({ World, pick, only12 }) => {
  /** Of a record under AES-GCM. */
  const OVERHEAD = pick(37, 22);
  const sizes = (end) => end.of('mtu').map(({ state, size }) => [state, size]);

  afterEach(() => sinon.restore());

  function start(conditions, serverOptions = QUIET, clientOptions = PROBING) {
    const world = new World(conditions);
    const pair = world.connect(serverOptions, clientOptions);
    world.advance(30_000);
    return { world, ...pair };
  }

  for (const mtu of [548, 777, 1199, 1200, 1372, 1473, 9001]) {
    it(`finds ${mtu} bytes, and sets the largest message that fits`, () => {
      const { world, server, client } = start({ mtu });
      const { maxMessageSize } = client.session;
      expect(client.of('mtu')).to.have.length(1);
      expect(client.of('mtu')[0]).to.include({ state: 'found', size: mtu, maxMessageSize });
      client.session.send(new Uint8Array(maxMessageSize + 1));
      client.session.send(new Uint8Array(maxMessageSize));
      world.advance(100);
      expect(server.received.map(({ length }) => length)).to.deep.equal([maxMessageSize]);
      expect(client.liveness).to.be.empty;
    });
  }

  it('measures each direction alone', () => {
    const intercept = lose((packet) => packet.data.length > (fromClient(packet) ? 1372 : 900));
    const { server, client } = start({ intercept }, PROBING);
    expect([sizes(client), sizes(server)]).to.deep.equal([[['found', 1372]], [['found', 900]]]);
  });

  it(`is exact at 20% loss each way, over ${pick(100, 15)} seeds`, () => {
    for (let seed = 1; seed <= pick(100, 15); seed++) {
      const mtu = 1000 + seed * 5;
      const world = new World({ seed, mtu });
      const { client } = world.connect(QUIET, { ...PROBING, retransmission: { limit: 30 } });
      world.link.configure({ loss: 0.2 });
      world.advance(400_000);
      expect(sizes(client), `seed ${seed}`).to.deep.equal([['found', mtu]]);
    }
  });

  it('works on a path whose round trip outlasts the first timeout', () => {
    const { world, client } = start({ mtu: 1372, delay: 900 });
    world.advance(200_000);
    expect(sizes(client)).to.deep.equal([['found', 1372]]);
  });

  it('falls back when the path shrinks, and finds the new size', () => {
    const { world, client } = start({ mtu: 1472 });
    world.link.configure({ mtu: 1252 });
    world.advance(75_000);
    expect(sizes(client)).to.deep.equal([
      ['found', 1472],
      ['reduced', 1200],
      ['found', 1252],
    ]);
    expect(client.liveness.map(({ state }) => state)).to.not.include('silent');
  });

  it('finds a larger size after ten minutes', () => {
    const { world, client } = start({ mtu: 1252 });
    world.link.configure({ mtu: 1472 });
    world.advance(560_000);
    expect(sizes(client)).to.have.length(1);
    world.advance(60_000);
    expect(sizes(client).at(-1)).to.deep.equal(['found', 1472]);
  });

  it('does not take an outage for a smaller path', () => {
    const { world, client } = start({ mtu: 1372 }, QUIET, { ...PROBING, heartbeat: { idle: Infinity } });
    world.link.configure({ loss: 1 });
    world.advance(300_000);
    world.link.configure({ loss: 0 });
    world.advance(100_000);
    expect(sizes(client)).to.deep.equal([['found', 1372]]);
  });

  it('never has two requests in flight, and lets a ping go next', () => {
    const world = new World({ mtu: 600 });
    const { client } = world.connect(QUIET, PROBING);
    const ping = observe(client.session.ping());
    world.advance(1000);
    expect(ping.values).to.deep.equal([20]);
    world.advance(30_000);
    const beats = world.packets.filter(carries('heartbeat'));
    const overlaps = beats.filter(
      (packet, index) =>
        index > 0 &&
        fromClient(packet) &&
        fromClient(beats[index - 1]) &&
        packet.at - beats[index - 1].at < 1000,
    );
    expect(beats.filter(fromServer).length).to.be.above(5);
    expect(overlaps).to.be.empty;
  });

  it('delays the verdict on a dead peer by one probe at most', () => {
    const world = new World();
    const { client } = world.connect(QUIET, PROBING);
    world.link.configure({ loss: 1 });
    world.advance(200_000 + pick(0, OLD_KEYS));
    expect(client.closings[0].reason).to.equal('dead');
    expect(client.closings[0].at).to.be.within(93_000, 93_100 + 15_000);
    expect(world.clock.pending).to.equal(0);
  });

  it("stays within the peer's record size limit", () => {
    expect(sizes(start({}, { ...QUIET, recordSizeLimit: 700 }).client)).to.deep.equal([
      ['found', pick(700, 699) + OVERHEAD],
    ]);
  });

  const largestHeartbeat = ({ packets }) =>
    Math.max(...packets.filter(carries('heartbeat')).map(({ data }) => data.length - OVERHEAD));

  it('sends no heartbeat above 2^14 bytes, however wide the path (RFC 6520 §4)', () => {
    expect(largestHeartbeat(start({ mtu: 65_000 }).world)).to.equal(2 ** 14);
  });

  it('sends no heartbeat above max_fragment_length (RFC 6520 §4)', () => {
    rogueTerm('client', RECORD_SIZE_LIMIT);
    const { world } = start({}, PROBING, { ...PROBING, recordSizeLimit: 512 });
    expect(largestHeartbeat(world)).to.equal(pick(512, 511));
  });

  it('searches again under new keys, and at a new address', () => {
    const world = new World({ mtu: 1472 });
    const nat = behindNat(world);
    const server = world.server({ ...PROBING, connectionId: true, renegotiation: true });
    const client = world.client({ ...QUIET, connectionId: true }, nat.transport);
    world.advance(2500);
    client.session.renegotiate().subscribe();
    world.advance(30_000);
    world.link.configure({ mtu: 1252 });
    nat.rebind(40_001);
    expect(world.echoes(client)).to.be.true;
    expect(server.session.maxMessageSize).to.equal(1200 - OVERHEAD);
    world.advance(20_000);
    expect(sizes(server)).to.deep.equal([
      ['found', 1472],
      ['found', 1252],
    ]);
  });

  only12.it('gives up a size that it can no longer confirm', () => {
    const { world, server, client } = start({ mtu: 8972 }, QUIET, { ...PROBING, renegotiation: true });
    server.session.renegotiate({ heartbeat: { answer: false } }).subscribe();
    world.advance(100);
    expect(sizes(client)).to.deep.equal([
      ['found', 8972],
      ['unavailable', undefined],
    ]);
    expect(client.session.maxMessageSize).to.equal(1200 - OVERHEAD);
  });

  describe('says why it is unavailable, and reports no size', () => {
    const refuse = () => {
      throw new Error('install koffi');
    };
    const cases = {
      'cannot send unfragmented': [{ unfragmented: undefined }],
      'install koffi': [{ unfragmented: refuse }],
      'reliable link': [{ traits: { reliable: true, framing: 'messages' } }],
      'answers no heartbeats': [{}, { psk: PSK, heartbeat: false }],
    };
    for (const [reason, [changes, serverOptions]] of Object.entries(cases)) {
      it(reason, () => {
        const world = new World();
        world.server(serverOptions);
        const client = world.client(
          PROBING,
          world.link.client.pipe(map((link) => ({ ...link, ...changes }))),
        );
        world.advance(20_000);
        expect(sizes(client)).to.deep.equal([['unavailable', undefined]]);
        expect(client.of('mtu')[0].reason).to.contain(reason);
        expect(world.packets.filter(carries('heartbeat'))).to.be.empty;
      });
    }
  });
});
