import { expect } from 'chai';
import sinon from 'sinon';
import { ContentType, DTLS_1_2 } from '../../lib/record/record.js';
import { rogue } from '../support/rogue.js';
import { inEachVersion, OLD_KEYS } from '../support/versions.js';
import { carries, encodeRecord, fromClient, fromServer, lose, SERVER } from '../support/wire.js';
import { PSK } from '../support/world.js';

const QUIET = { psk: PSK, heartbeat: { idle: Infinity } };
/** The last record of the handshake comes after three round trips of 20 ms. */
const ESTABLISHED = 60;

inEachVersion('liveness', ({ World, pick, only12 }) => {
  afterEach(() => sinon.restore());

  const requests = (world) => world.packets.filter(fromClient).filter(carries('heartbeat'));

  function ping(session) {
    const outcome = {};
    session
      .ping()
      .subscribe({ next: (rtt) => (outcome.rtt = rtt), error: (error) => (outcome.code = error.code) });
    return outcome;
  }

  it('probes after 30 s of idleness, and reports the round trip', () => {
    const world = new World();
    const { client } = world.connect(QUIET);
    world.advance(61_000);
    expect(client.liveness).to.deep.equal([
      { type: 'liveness', state: 'alive', rtt: 20, at: ESTABLISHED + 30_020 },
      { type: 'liveness', state: 'alive', rtt: 20, at: ESTABLISHED + 60_040 },
    ]);
  });

  it('goes silent, then dead, on the schedule of a flight, and closes', () => {
    const world = new World();
    const { client } = world.connect(QUIET);
    world.link.configure({ loss: 1 });
    world.advance(100_000 + pick(0, OLD_KEYS));
    const story = client.events.map(({ state, attempt, reason, at }) => [
      state ?? reason,
      attempt,
      at - ESTABLISHED - 30_000,
    ]);
    expect(story).to.deep.equal([
      ...[1000, 3000, 7000, 15_000, 31_000].map((at, index) => ['silent', index + 1, at]),
      ['dead', undefined, 63_000],
      ['dead', undefined, 63_000],
    ]);
    expect(client.events.at(-1).type).to.equal('closed');
    expect(client.error.code).to.equal('peer_dead');
    expect(world.clock.pending).to.equal(0);
  });

  it('reconnects under retry() when the path is back', () => {
    const world = new World();
    world.server();
    const client = world.reconnecting({ psk: PSK });
    world.advance(100);
    world.link.configure({ loss: 1 });
    world.advance(100_000);
    world.link.configure({ loss: 0 });
    world.advance(10_000);
    expect(client.sessions).to.have.length(2);
    expect(world.echoes(client)).to.be.true;
  });

  it('lets each live session have its own idle period', () => {
    const world = new World();
    const server = world.server();
    const clients = [world.client(QUIET), world.client(QUIET)];
    world.advance(100);
    server.sessions[0].idle = 1000;
    world.advance(10_500);
    const probes = (session) =>
      world.packets.filter(carries('heartbeat')).filter(({ to }) => to.port === session.peer.address.port);
    expect(server.sessions.map((session) => probes(session).length)).to.deep.equal([10, 0]);
    expect(() => (clients[0].session.idle = 999)).to.throw('"idle"');
  });

  it('is not put off by our own messages, nor by forged or replayed records', () => {
    const world = new World();
    const { client } = world.connect(QUIET);
    const finished = world.packets.at(-1);
    world.link.configure({ loss: 1 });
    for (let second = 0; second < 30; second++) {
      client.session.send('anyone?');
      world.link.inject(finished);
      for (const epoch of [0, 1]) {
        const data = encodeRecord({
          type: ContentType.applicationData,
          version: DTLS_1_2,
          epoch,
          sequence: 99,
          payload: new Uint8Array(40),
        });
        world.link.inject({ ...finished, data });
      }
      world.advance(1000);
    }
    expect(requests(world).map(({ at }) => at)).to.deep.equal([ESTABLISHED + 30_000]);
  });

  it('field case 31: does not declare a peer dead whose data keeps coming, though its answers are lost', () => {
    const world = new World({
      intercept: lose((packet) => fromServer(packet) && carries('heartbeat')(packet)),
    });
    const { server, client } = world.connect(QUIET, { psk: PSK, heartbeat: { idle: 10_000 } });
    const outcome = ping(client.session);
    for (let i = 0; i < 100; i++) {
      world.advance(5000);
      server.session.send('still here');
    }
    expect(client.session.isOpen).to.be.true;
    expect(outcome).to.deep.equal({ code: 'timeout' });
    world.advance(130_000);
    // The verdict counts from the last record, as if no request had been out.
    const last = client.events.findLast(({ type }) => type === 'message').at;
    expect(client.closings[0]).to.include({ reason: 'dead', at: last + 10_000 + 63_000 });
  });

  describe('ping()', () => {
    it('gives the round trip, and shares the one request in flight', () => {
      const world = new World({ delay: 15 });
      const { client } = world.connect();
      const outcomes = [ping(client.session), ping(client.session)];
      world.advance(100);
      expect(outcomes).to.deep.equal([{ rtt: 30 }, { rtt: 30 }]);
      expect(requests(world)).to.have.length(1);
    });

    it('errors with the cause when the session ends first, and after it', () => {
      const world = new World();
      const { client } = world.connect();
      world.link.configure({ loss: 1 });
      const outcome = ping(client.session);
      world.advance(63_000);
      expect([outcome, ping(client.session)]).to.deep.equal([
        { code: 'peer_dead' },
        { code: 'session_closed' },
      ]);
    });
  });

  for (const [serverAnswers, clientAnswers] of [
    [true, true],
    [true, false],
    [false, true],
    [false, false],
  ]) {
    it(`keeps a mode for each direction: server answers ${serverAnswers}, client ${clientAnswers}`, () => {
      const world = new World();
      const { server, client } = world.connect(
        { psk: PSK, heartbeat: { answer: serverAnswers } },
        { psk: PSK, heartbeat: { answer: clientAnswers } },
      );
      expect(client.session.negotiated.heartbeat).to.deep.equal({
        canPing: serverAnswers,
        answer: clientAnswers,
      });
      expect(server.session.negotiated.heartbeat).to.deep.equal({
        canPing: clientAnswers,
        answer: serverAnswers,
      });
      const outcomes = [ping(client.session), ping(server.session)];
      world.advance(100_000);
      const expected = (answers) => (answers ? { rtt: 20 } : { code: 'heartbeat_unavailable' });
      expect(outcomes).to.deep.equal([expected(serverAnswers), expected(clientAnswers)]);
      expect({ ...server.counts.drops, ...client.counts.drops }).to.deep.equal({});
    });
  }

  describe('with a peer that breaks RFC 6520', () => {
    const request = (length, size) => Uint8Array.of(1, length >> 8, length & 0xff, ...new Uint8Array(size));

    function provoke(serverOptions, payload) {
      const self = rogue('client');
      const world = new World();
      const { server, client } = world.connect(serverOptions);
      world.packets.length = 0;
      world.link.inject({
        from: server.session.peer.address,
        to: SERVER,
        data: self.seal(ContentType.heartbeat, payload),
      });
      const answers = world.packets.slice();
      expect(world.echoes(client)).to.be.true;
      return { answers, drops: server.counts.drops };
    }

    it('answers a padded probe with the payload and 16 bytes', () => {
      const [answer] = provoke(QUIET, request(8, 1000)).answers;
      expect(answer.data).to.have.length(pick(13 + 8, 5 + 1) + (3 + 8 + 16) + 16);
    });

    it('leaks nothing to a payload_length that is too large', () => {
      expect(provoke(QUIET, request(0x4000, 17))).to.deep.equal({ answers: [], drops: { malformed: 1 } });
    });

    for (const heartbeat of [false, { answer: false }]) {
      it(`drops a request in silence under heartbeat: ${JSON.stringify(heartbeat)}`, () => {
        expect(provoke({ psk: PSK, heartbeat }, request(1, 17))).to.deep.equal({
          answers: [],
          drops: { unexpected: 1 },
        });
      });
    }

    only12.it('discards a request that arrives during the handshake (RFC 6520 §3)', () => {
      const world = new World({
        intercept: lose((packet) => fromServer(packet) && carries('finished')(packet), 1),
      });
      const { server, client } = world.connect();
      const outcome = ping(server.session);
      world.advance(990);
      expect(client.session).to.exist;
      expect(client.counts.drops).to.include({ unexpected: 1 });
      expect(requests(world)).to.be.empty;
      world.advance(100);
      expect(outcome).to.deep.equal({ rtt: 1020 });
    });
  });

  describe('with a peer that has no heartbeat', () => {
    it('says so, and sends no request', () => {
      const world = new World();
      const { client } = world.connect({ psk: PSK, heartbeat: false });
      expect(client.session.negotiated.heartbeat).to.deep.equal({ canPing: false, answer: false });
      expect(ping(client.session)).to.deep.equal({ code: 'heartbeat_unavailable' });
      world.advance(pick(0, OLD_KEYS));
      expect(world.packets.filter(carries('heartbeat'))).to.be.empty;
      expect(world.clock.pending).to.equal(0);
    });

    it('frees the session after the inactivity timeout, counted from the last record', () => {
      const world = new World();
      const { server, client } = world.connect(
        { psk: PSK, inactivityTimeout: 10_000 },
        { psk: PSK, heartbeat: false },
      );
      world.advance(8900);
      client.session.send('at 9000');
      world.advance(20_000);
      expect(server.closings[0]).to.include({ reason: 'inactive', at: 19_010 });
      expect(server.counts.sessions).to.equal(0);
      expect(client.closings[0].reason).to.equal('peer');
    });
  });
});
