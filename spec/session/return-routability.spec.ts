import { expect } from 'chai';
import { bufferCount, connect, filter, merge, mergeAll, NEVER, Subject, tap } from 'rxjs';
import sinon from 'sinon';
import { ContentType } from '../../index.js';
import { EMPTY } from '../../lib/base/bytes.js';
import { connectionId, returnRoutability } from '../../lib/messages/extensions.js';
import { decodeServerHello } from '../../lib/messages/hello.js';
import { defaultCrypto } from '../../lib/platform/node.js';
import { plainRecord } from '../../lib/record/codec.js';
import { DTLS_1_2 } from '../../lib/record/record.js';
import { counting, toHex } from '../lib/crypto/support.js';
import { bytes } from '../operators/support.js';
import { observe } from '../support/marbles.js';
import { behindNat, outside } from '../support/nat.js';
import { rogue, rogueExtension, rogueTerm, withoutCheck } from '../support/rogue.js';
import { CLASSICAL, inEachVersion } from '../support/versions.js';
import { findMessage, fromClient, fromServer, lose, SERVER } from '../support/wire.js';
import { PSK } from '../support/world.js';
import { KEY, storeInMemory } from './handover-support.js';

const RRC = ContentType.returnRoutabilityCheck;
const [CHALLENGE, RESPONSE, DROP] = [0, 1, 2];
const [OLD, NEW, THIRD] = [40_000, 40_001, 40_002].map(outside);
const OPTIONS = { psk: PSK, ...CLASSICAL, connectionId: true, heartbeat: false };
const LARGE = 'x'.repeat(1000);
const COOKIE = counting(8);

inEachVersion('the return routability check', ({ World, pick, only12, only13 }) => {
  let world, nat, server, client;
  /** The path messages that each side has tried to send, and that had room. */
  let sent;
  afterEach(() => sinon.restore());

  function noting(side) {
    const note = ({ type, payload }) => type === RRC && sent[side].push({ payload, at: world.clock.now() });
    return { stages: { outbound: tap(note) } };
  }

  function start(serverOptions = {}, clientOptions = {}) {
    world = new World();
    nat = behindNat(world);
    sent = { server: [], client: [] };
    server = world.server({ ...OPTIONS, ...noting('server'), ...serverOptions });
    client = world.client({ ...OPTIONS, ...noting('client'), ...clientOptions }, nat.transport);
    world.advance(100);
  }

  const moves = () => server.of('migrated').map(({ to }) => to.port);
  const bytesTo = ({ port }) =>
    world.packets.filter(({ to }) => to.port === port).reduce((sum, { data }) => sum + data.length, 0);

  describe('in the hellos', () => {
    const answered = () =>
      decodeServerHello(findMessage(world.packets.toReversed(), 'server_hello').bytes).extensions;

    it('is agreed on in the ServerHello, beside the Connection ID', () => {
      start();
      expect(answered().get(returnRoutability.type)).to.have.length(0);
      for (const { session } of [server, client]) {
        expect(session.negotiated.connectionId.returnRoutabilityCheck).to.be.true;
      }
    });

    it('is not answered by a server without Connection IDs', () => {
      start({ connectionId: false });
      expect([answered().has(returnRoutability.type), world.echoes(client)]).to.deep.equal([false, true]);
    });

    for (const [what, type] of Object.entries({
      itself: returnRoutability.type,
      connection_id: connectionId.type,
    })) {
      it(`is not answered to a hello that lacks ${what}`, () => {
        rogueTerm('client', type);
        start();
        expect([answered().has(returnRoutability.type), world.echoes(client)]).to.deep.equal([false, true]);
      });
    }

    it('goes unused with a server that answers it without connection_id', () => {
      rogueExtension('server', returnRoutability.type, EMPTY);
      start({ connectionId: false });
      expect([answered().has(returnRoutability.type), world.echoes(client)]).to.deep.equal([true, true]);
      expect(client.session.negotiated.connectionId).to.be.undefined;
    });

    it('is refused from a server that was not asked', () => {
      rogueExtension('server', returnRoutability.type, EMPTY);
      start({}, { connectionId: false });
      expect(client.error.code).to.equal('unsupported_extension');
    });

    it('is refused from either side unless it is empty', () => {
      rogueTerm('client', returnRoutability.type, bytes(0));
      start();
      expect(server.failures[0].code).to.equal('decode_error');
      sinon.restore();
      rogueExtension('server', returnRoutability.type, bytes(0));
      start();
      expect(client.error.code).to.equal('decode_error');
    });

    only13.it('is refused in EncryptedExtensions', () => {
      rogueTerm('server', returnRoutability.type, EMPTY);
      start();
      expect(client.error.message).to.contain('extension 61 in the wrong message');
    });

    for (const side of ['client', 'server']) {
      only12.it(`cannot be dropped by a ${side} in a renegotiation`, () => {
        start({ renegotiation: true });
        rogueExtension(side, returnRoutability.type);
        observe(client.session.renegotiate());
        world.advance(100);
        expect((side === 'client' ? server : client).closings[0].error.message).to.contain(
          'dropped the return routability check',
        );
      });
    }
  });

  describe('of an honest client', () => {
    function move(message = 'hi') {
      nat.rebind(NEW.port);
      client.session.send(message);
      world.advance(10);
      server.session.send(LARGE);
    }

    it('takes one challenge and one response, although the client has no heartbeats', () => {
      start();
      move();
      world.advance(200_000);
      const cookie = sent.server[0].payload.subarray(1);
      expect([sent.server, sent.client].map((all) => all.map(({ payload }) => payload))).to.deep.equal([
        [bytes(CHALLENGE, cookie)],
        [bytes(RESPONSE, cookie)],
      ]);
      expect([cookie.length, client.received, moves()]).to.deep.equal([8, ['hi', LARGE], [NEW.port]]);
      expect([server.counts.drops, client.counts.drops]).to.deep.equal([{}, {}]);
    });

    it('is repeated with a new cookie on the schedule of a flight, and then the peer goes back', () => {
      start();
      world.link.configure({ intercept: lose(fromServer) });
      move('x'.repeat(200));
      world.advance(62_999);
      expect(sent.server.map(({ at }) => at - 110)).to.deep.equal([0, 1000, 3000, 7000, 15_000, 31_000]);
      expect(new Set(sent.server.map(({ payload }) => toHex(payload))).size).to.equal(6);
      expect(moves()).to.deep.equal([NEW.port]);
      world.advance(1);
      expect(moves()).to.deep.equal([NEW.port, OLD.port]);
    });

    it('is repeated only as far as three times the bytes received allow', () => {
      start();
      world.link.configure({ intercept: lose(fromServer) });
      move('');
      const received = world.packets.findLast(fromClient).data.length;
      world.advance(200_000);
      expect(sent.server.length).to.be.within(1, 3);
      expect(bytesTo(NEW)).to.be.at.most(3 * received);
    });

    it('succeeds on a path whose round trip outlasts several challenges', () => {
      start();
      world.link.configure({ delay: 2000 });
      nat.rebind(NEW.port);
      client.session.send('x'.repeat(100));
      world.advance(2000);
      server.session.send(LARGE);
      world.advance(6000);
      expect([sent.server.length, client.received.at(-1), moves()]).to.deep.equal([3, LARGE, [NEW.port]]);
    });

    it('goes on across a change of keys', () => {
      start({ renegotiation: true }, { renegotiation: true });
      observe(server.session.renegotiate());
      world.advance(5);
      nat.rebind(THIRD.port);
      client.session.send('hi');
      world.advance(5000);
      expect(server.of('renegotiated')).to.have.length(1);
      move();
      world.advance(100);
      expect([client.received.at(-1), moves()]).to.deep.equal([LARGE, [THIRD.port, NEW.port]]);
    });

    for (const isUnderWay of [false, true]) {
      it(`proves an address after a hand-over${isUnderWay ? ' that came in the middle of it' : ''}`, () => {
        const [store, when] = [storeInMemory(), new Subject()];
        start({ handover: { keys: [KEY], store, when } });
        nat.rebind(NEW.port);
        if (isUnderWay) client.session.send('');
        world.advance(10);
        when.next();
        world.advance(0);
        expect(server.counts.drops, 'the echo that waited for the proof').to.deep.equal(
          isUnderWay ? { unsent: 1 } : {},
        );
        server = world.server({
          ...OPTIONS,
          ...noting('server'),
          handover: { keys: [KEY], store, when: NEVER },
        });
        expect(server.session.peer.address).to.deep.equal(OLD);
        client.session.send('hi');
        world.advance(10);
        server.session.send(LARGE);
        world.advance(10);
        expect(client.received).to.not.include(LARGE);
        world.advance(100);
        expect([client.received.at(-1), moves()]).to.deep.equal([LARGE, [NEW.port]]);
      });
    }
  });

  describe('with a client that breaks the rules', () => {
    let self;
    beforeEach(() => (self = rogue('client')));

    const inject = (data, from) => world.link.inject({ data, from, to: SERVER });
    const say = (payload, from) => inject(self.seal(RRC, payload), from);

    /** Has the server challenge an address where nobody listens, and gives the cookie. A message waits for the proof. */
    function divert(to = NEW) {
      inject(self.seal(ContentType.applicationData, bytes(1)), to);
      server.session.send(LARGE);
      return sent.server.at(-1).payload.subarray(1);
    }
    const isProven = (address = NEW) => bytesTo(address) > LARGE.length;

    const WRONG = {
      'another cookie': [(cookie) => bytes(RESPONSE, cookie.with(7, cookie[7] ^ 1)), 'unexpected'],
      'a path_drop with another cookie': [() => bytes(DROP, COOKIE), 'unexpected'],
      'a cookie that is cut short': [(cookie) => bytes(RESPONSE, cookie.subarray(0, 7)), 'malformed'],
      'a byte behind the cookie': [(cookie) => bytes(RESPONSE, cookie, 0), 'malformed'],
      'an empty message': [() => bytes(), 'malformed'],
      'the cookie in a message of an unknown type': [(cookie) => bytes(3, cookie), 'unexpected'],
      'a long message of an unknown type': [() => bytes(255, counting(40)), 'unexpected'],
    };
    for (const [what, [make, reason]] of Object.entries(WRONG)) {
      it(`drops ${what} in silence, and still takes the right answer`, () => {
        start();
        const cookie = divert();
        say(make(cookie), NEW);
        expect([isProven(), server.counts.drops, sent.server.length]).to.deep.equal([
          false,
          { [reason]: 1 },
          1,
        ]);
        say(bytes(RESPONSE, cookie), NEW);
        expect(isProven()).to.be.true;
      });
    }

    it('does not take its own challenge, sent back, for an answer', () => {
      start();
      say(bytes(CHALLENGE, divert()), NEW);
      expect(isProven()).to.be.false;
    });

    it('does not take the right cookie from another address, whether its record is the newest or not', () => {
      const random = sinon.stub().callsFake((length) => counting(length));
      start({ crypto: { ...defaultCrypto, randomBytes: random } });
      const older = self.seal(RRC, bytes(RESPONSE, COOKIE));
      expect(divert()).to.deep.equal(COOKIE);
      inject(older, THIRD);
      random.callsFake((length) => counting(length, 50));
      say(bytes(RESPONSE, COOKIE), THIRD);
      expect([isProven(NEW), isProven(THIRD), server.counts.drops]).to.deep.equal([
        false,
        false,
        { unexpected: 2 },
      ]);
    });

    it('does not take the cookie of a check that has timed out, or that has succeeded', () => {
      start();
      const late = divert();
      world.advance(63_000);
      say(bytes(RESPONSE, late), NEW);
      server.session.send(LARGE);
      expect(isProven()).to.be.false;
      const used = sent.server.at(-1).payload.subarray(1);
      say(bytes(RESPONSE, used), NEW);
      divert(THIRD);
      say(bytes(RESPONSE, used), THIRD);
      expect([isProven(NEW), isProven(THIRD)]).to.deep.equal([true, false]);
    });

    it('goes back to the proven address at a path_drop, and stops asking', () => {
      start();
      say(bytes(DROP, divert()), NEW);
      world.advance(100_000);
      expect([moves(), sent.server.length, client.received.at(-1)]).to.deep.equal([
        [NEW.port, OLD.port],
        1,
        LARGE,
      ]);
    });

    it('does not find a peer dead whose heartbeats went to the unproven address', () => {
      start({ heartbeat: true }, { heartbeat: { idle: Infinity } });
      divert();
      world.advance(63_020);
      expect(server.liveness.at(-1).state).to.equal('alive');
      world.advance(200_000);
      expect(server.session.isOpen).to.be.true;
    });

    it('drops a path message that is not protected', () => {
      start();
      const cookie = divert();
      const header = { type: RRC, version: DTLS_1_2, epoch: 0, sequence: 99 };
      inject(plainRecord(header, bytes(RESPONSE, cookie)), NEW);
      world.link.inject({ data: plainRecord(header, bytes(CHALLENGE, COOKIE)), from: SERVER, to: OLD });
      expect([isProven(), sent.client]).to.deep.equal([false, []]);
    });

    it('answers no challenge where the extension was not agreed on', () => {
      withoutCheck();
      start();
      say(bytes(CHALLENGE, COOKIE), OLD);
      expect([sent.server, server.counts.drops, world.echoes(client)]).to.deep.equal([
        [],
        { unexpected: 1 },
        true,
      ]);
    });

    describe('and checks the path itself', () => {
      const responses = () => sent.server.map(({ payload }) => payload).filter(([type]) => type === RESPONSE);

      it('answers each challenge at once and once, and a replay never', () => {
        start();
        const record = self.seal(RRC, bytes(CHALLENGE, COOKIE));
        for (const data of [record, record, self.seal(RRC, bytes(CHALLENGE, COOKIE))]) inject(data, OLD);
        expect(responses()).to.deep.equal(new Array(2).fill(bytes(RESPONSE, COOKIE)));
        world.advance(100);
        expect(client.counts.drops, 'answers that the client itself never asked for').to.deep.equal({
          unexpected: 2,
        });
      });

      it('answers at a new address, within the allowance, and checks that address too', () => {
        start();
        const record = self.seal(RRC, bytes(CHALLENGE, COOKIE));
        inject(record, NEW);
        expect(sent.server.map(({ payload }) => payload[0])).to.deep.equal([CHALLENGE, RESPONSE]);
        world.advance(100_000);
        expect(bytesTo(NEW)).to.be.within(1, 3 * record.length);
      });

      it('answers a late challenge at the address that it came from, and does not move there', () => {
        start();
        const late = self.seal(RRC, bytes(CHALLENGE, COOKIE));
        expect(world.echoes(client)).to.be.true;
        inject(late, THIRD);
        expect([responses().length, world.packets.at(-1).to, moves()]).to.deep.equal([1, THIRD, []]);
        expect(world.echoes(client)).to.be.true;
      });

      it('sends each to its own address when a stage lets an answer and a message go together', () => {
        let isPairing = false;
        const outbound = connect((records) =>
          merge(
            records.pipe(filter(() => !isPairing)),
            records.pipe(
              filter(() => isPairing),
              bufferCount(2),
              mergeAll(),
            ),
          ),
        );
        start({ stages: { outbound } });
        const late = self.seal(RRC, bytes(CHALLENGE, COOKIE));
        expect(world.echoes(client)).to.be.true;
        isPairing = true;
        inject(late, THIRD);
        server.session.send('beside it');
        world.advance(100);
        expect([bytesTo(THIRD) > 0, client.received.at(-1)]).to.deep.equal([true, 'beside it']);
      });

      it('does not answer there with more than three times the challenge', () => {
        start({}, { connectionId: { length: pick(200, 100) } });
        const late = self.seal(RRC, bytes(CHALLENGE, COOKIE));
        expect(world.echoes(client)).to.be.true;
        inject(late, THIRD);
        expect([bytesTo(THIRD), server.counts.drops]).to.deep.equal([0, { overflow: 1 }]);
      });
    });
  });

  only13.it('is not answered under the keys of the handshake', () => {
    let epoch;
    const self = rogue('client', (name, body) => {
      if (name === 'finished') epoch = self.transcript.writeEpoch;
      return [[name, body]];
    });
    start();
    const data = epoch.seal({ type: RRC, payload: bytes(CHALLENGE, COOKIE) });
    world.link.inject({ data, from: OLD, to: SERVER });
    expect([epoch.number, sent.server, server.counts.drops]).to.deep.equal([2, [], { unexpected: 1 }]);
  });
});

inEachVersion('a move during the search for the path MTU', ({ World }) => {
  it('leaves the new path with the size that is assumed, though the last probe of the old one is answered', () => {
    function begin() {
      const world = new World({ mtu: 1472 });
      const options = { ...OPTIONS, heartbeat: true };
      return { world, ...world.connect({ ...options, pathMtu: true }, options) };
    }
    const undisturbed = begin();
    undisturbed.world.advance(60_000);
    const [{ at: end }] = undisturbed.server.of('mtu');

    const { world, server } = begin();
    const assumed = server.session.maxMessageSize;
    world.advance(end - 15 - world.clock.now());
    world.link.configure({ intercept: lose(fromClient, 1) });
    world.advance(14);
    world.link.inject({ ...world.packets.findLast(fromClient), from: NEW });
    world.advance(100);
    expect([server.of('migrated').length, server.session.maxMessageSize]).to.deep.equal([1, assumed]);
  });
});
