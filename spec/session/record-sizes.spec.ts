import { expect } from 'chai';
import { merge, mergeMap } from 'rxjs';
import sinon from 'sinon';
import { dtlsServer, memorySessionStore, messages, sendTo } from '../../index.js';
import { ContentType } from '../../lib/record/record.js';
import { observe } from '../support/marbles.js';
import { issue } from '../support/pki.js';
import { rogue, rogueTerm, rogueTerms } from '../support/rogue.js';
import { CLASSICAL, inEachVersion } from '../support/versions.js';
import { recordsOf, SERVER } from '../support/wire.js';
import { PSK } from '../support/world.js';

const MAX_FRAGMENT_LENGTH = 1;
const RECORD_SIZE_LIMIT = 28;

inEachVersion('record sizes', ({ World, pick }) => {
  /** In 1.3 the content type counts towards a limit (RFC 8449 §4). */
  const TYPE = pick(0, 1);

  afterEach(() => sinon.restore());

  it('gives each direction its own record_size_limit', () => {
    const { server, client } = new World().connect(
      { psk: PSK, recordSizeLimit: 1000 },
      { psk: PSK, recordSizeLimit: 64 },
    );
    expect(client.session.negotiated.recordSizeLimit).to.deep.equal({
      send: 1000 - TYPE,
      receive: 64 - TYPE,
    });
    expect(server.session.negotiated.recordSizeLimit).to.deep.equal({
      send: 64 - TYPE,
      receive: 1000 - TYPE,
    });
    expect(server.session.maxMessageSize).to.equal(64 - TYPE);
    expect(() => server.session.send(new Uint8Array(65 - TYPE))).to.throw(
      pick(/65 bytes.*holds 64/, /64 bytes.*holds 63/),
    );
  });

  it("lets a peer's limit end its own session with an echo server, and no other", () => {
    const world = new World();

    const echo = (session) => merge(session.whenClosed, session.pipe(messages(), sendTo(session)));
    const closings = observe(
      world.link.server.pipe(dtlsServer({ psk: PSK, scheduler: world.clock }), mergeMap(echo)),
    );
    const [narrow, other] = [world.client({ psk: PSK, recordSizeLimit: 64 }), world.client()];
    world.advance(100);
    narrow.session.send(new Uint8Array(65));
    expect(world.echoes(other)).to.be.true;
    expect(closings.values.map(({ error }) => error.code)).to.deep.equal(['message_too_large']);
    expect([narrow.completed, closings.error]).to.deep.equal([true, undefined]);
  });

  function provoke(type, payload, serverOptions, clientOptions) {
    const self = rogue('client');
    const world = new World();
    const { server } = world.connect({ psk: PSK, ...serverOptions }, { psk: PSK, ...clientOptions });
    world.packets.length = 0;
    world.link.inject({ from: server.session.peer.address, to: SERVER, data: self.seal(type, payload) });
    sinon.restore();
    return { answers: world.packets.length, drops: server.counts.drops };
  }

  it('drops a record above our limit', () => {
    const outcome = (size) =>
      provoke(ContentType.applicationData, new Uint8Array(size), { recordSizeLimit: 100 }, {});
    expect([outcome(100 - TYPE), outcome(101 - TYPE)]).to.deep.equal([
      { answers: 1, drops: {} },
      { answers: 0, drops: { malformed: 1 } },
    ]);
  });

  it("sends no heartbeat response above the peer's limit", () => {
    const outcome = (size) =>
      provoke(
        ContentType.heartbeat,
        Uint8Array.of(1, 0, size, ...new Uint8Array(size + 16)),
        {},
        { recordSizeLimit: 100 },
      );
    expect([outcome(81 - TYPE), outcome(82 - TYPE)]).to.deep.equal([
      { answers: 1, drops: {} },
      { answers: 0, drops: { overflow: 1 } },
    ]);
  });

  it('cuts the protected messages of a handshake and a renegotiation to the limit', async () => {
    const { cert, key, pin } = await issue();
    const world = new World();
    const { client } = world.connect(
      { cert, key, renegotiation: true, recordSizeLimit: 64 },
      { pin, recordSizeLimit: 64 },
    );
    client.session.renegotiate().subscribe();
    world.advance(100);
    expect(client.of('renegotiated')).to.have.length(1);
    const sealed = world.packets.flatMap(recordsOf).filter(({ epoch }) => epoch > 0);
    expect(Math.max(...sealed.map(({ payload }) => payload.length))).to.equal(64 + pick(24, 16));
  });

  it('falls back to max_fragment_length, which binds both sides, the flights, and a resumed session', async () => {
    const { cert, key, pin } = await issue(undefined, { padding: 1000 });
    rogueTerm('client', RECORD_SIZE_LIMIT);
    const world = new World();
    world.server({ cert, key });
    const options = { pin, ...CLASSICAL, recordSizeLimit: 1000, resumption: { store: memorySessionStore() } };
    for (const resumed of [false, true]) {
      const client = world.client(options);
      world.advance(100);
      expect(client.session.negotiated).to.deep.include({
        resumed,
        recordSizeLimit: { send: 512 - TYPE, receive: 512 },
      });
    }
    expect(Math.max(...world.packets.flatMap(recordsOf).map(({ payload }) => payload.length))).to.equal(
      pick(512, 512 + 16),
    );
  });

  it('caps a limit above what the protocol allows', () => {
    rogueTerm('client', RECORD_SIZE_LIMIT, [0xff, 0xff]);
    expect(new World().connect().server.session.negotiated.recordSizeLimit.send).to.equal(16_384);
  });

  const instead = (bytes) => (extensions) =>
    void (extensions.delete(RECORD_SIZE_LIMIT), extensions.set(MAX_FRAGMENT_LENGTH, bytes));
  const refusals = [
    ['client', 'a limit below 64', (extensions) => void extensions.set(RECORD_SIZE_LIMIT, [0, 63])],
    ['server', 'a limit below 64', (extensions) => void extensions.set(RECORD_SIZE_LIMIT, [0, 63])],
    ['client', 'an unknown fragment length', instead([5])],
    ['server', 'another fragment length', instead([2])],
    ['server', 'both extensions', (extensions) => void extensions.set(MAX_FRAGMENT_LENGTH, [1])],
  ];
  for (const [side, what, change] of refusals) {
    it(`refuses a ${side} for ${what}`, () => {
      rogueTerms(side, change);
      const pair = new World().connect(undefined, { psk: PSK, recordSizeLimit: 512 });
      expect(pair[side === 'client' ? 'server' : 'client'].failures[0].code).to.equal('illegal_parameter');
    });
  }
});
