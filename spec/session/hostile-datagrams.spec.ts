import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import { struct, vector16 } from '../../lib/codec/writer.js';
import { encodeFragment } from '../../lib/messages/message.js';
import { ContentType, DTLS_1_2 } from '../../lib/record/record.js';
import { rogue, rogueHello } from '../support/rogue.js';
import { CLASSICAL, inEachVersion } from '../support/versions.js';
import {
  carries,
  encodeRecord,
  findMessage,
  fromClient,
  fromServer,
  lose,
  recordsOf,
  SERVER,
  slice,
} from '../support/wire.js';
import { PSK } from '../support/world.js';

const STRANGER = { host: '203.0.113.9', port: 4444 };
const total = (drops) => Object.values(drops).reduce((sum, count) => sum + count, 0);

/** A record of 1.3 that no key opens. */
const unified = (epoch, size) => struct(0x2c | epoch, 0xff, 0xff, vector16(new Uint8Array(size)));

inEachVersion('hostile datagrams', ({ World, protocol, pick, only12 }) => {
  afterEach(() => sinon.restore());

  for (const [victim, peer] of [
    ['server', 'client'],
    ['client', 'server'],
  ]) {
    describe(`to an established ${victim}`, () => {
      let world, pair, self;
      const inject = (data, from = pair[victim].session.peer.address) =>
        world.link.inject({ data, from, to: pair[peer].session.peer.address });
      const record = (fields) => encodeRecord({ version: DTLS_1_2, epoch: 0, sequence: 9, ...fields });

      beforeEach(() => {
        self = rogue(peer);
        world = new World();
        pair = world.connect(undefined, { psk: PSK, ...CLASSICAL });
      });

      function expectOnlyDropped(drops) {
        expect(pair[victim].counts.drops).to.deep.equal(drops);
        expect(pair[victim].diagnostics).to.have.length(total(drops));
        expect(pair[victim].closings).to.be.empty;
        expect(world.echoes(pair.client)).to.be.true;
      }

      it('drops and counts empty, short and truncated ones', () => {
        inject(new Uint8Array(0));
        inject(Uint8Array.of(23, 254, 253));
        inject(self.seal(ContentType.applicationData, Uint8Array.of(1)).subarray(0, -1));
        expectOnlyDropped({ malformed: 3 });
      });

      it('drops unprotected alerts, data, heartbeats and handshake messages', () => {
        inject(record({ type: ContentType.alert, payload: Uint8Array.of(2, 40) }));
        inject(record({ type: ContentType.alert, payload: Uint8Array.of(1, 0) }));
        inject(record({ type: ContentType.applicationData, payload: Uint8Array.of(1) }));
        inject(record({ type: ContentType.heartbeat, payload: new Uint8Array(19).with(0, 1) }));
        inject(record({ type: ContentType.handshake, payload: new Uint8Array(12) }));
        expect(world.packets).to.have.length(pick(6, 8));
        expect(pair[victim].events).to.be.empty;
        expectOnlyDropped({ wrong_epoch: 5 });
      });

      it('does not let a forged record move the replay window', () => {
        inject(
          pick(
            record({
              type: ContentType.applicationData,
              epoch: 1,
              sequence: 2 ** 48 - 1,
              payload: new Uint8Array(40),
            }),
            unified(3, 40),
          ),
        );
        expectOnlyDropped({ forged: 1 });
      });

      it('delivers a replayed message once', () => {
        const data = self.seal(ContentType.applicationData, Buffer.from('once'));
        inject(data);
        inject(data);
        expect(pair[victim].received).to.deep.equal(['once']);
        expectOnlyDropped({ replayed: 1 });
      });

      it('drops its own record, reflected', () => {
        pair[victim].session.send('mirror');
        inject(world.packets.at(-1).data);
        expect(pair[victim].counts.drops).to.deep.equal({ forged: 1 });
        expect(pair[victim].received).to.be.empty;
      });

      it('drops a good record from another address', () => {
        inject(self.seal(ContentType.applicationData, Uint8Array.of(1)), STRANGER);
        expect(pair[victim].received).to.be.empty;
        expectOnlyDropped({ stray: 1 });
      });

      it('keeps the good records around a forged one in the same datagram', () => {
        const [first, second, third] = ['a', 'b', 'c'].map((word) =>
          self.seal(ContentType.applicationData, Buffer.from(word)),
        );
        inject(Uint8Array.of(...first, ...second.with(-1, second.at(-1) ^ 1), ...third));
        expect(pair[victim].received).to.deep.equal(['a', 'c']);
      });

      it('keeps a good record behind one of unknown type', () => {
        inject(
          Uint8Array.of(
            ...record({ type: 99, payload: Uint8Array.of(1) }),
            ...self.seal(ContentType.applicationData, Buffer.from('a')),
          ),
        );
        expect(pair[victim].received).to.deep.equal(['a']);
        expectOnlyDropped({ malformed: 1 });
      });

      it('drops an authentic record of more than 16,384 bytes', () => {
        inject(self.seal(ContentType.applicationData, new Uint8Array(16_385)));
        expectOnlyDropped({ malformed: 1 });
      });

      it('drops a record with any one bit flipped', () => {
        const data = self.seal(ContentType.applicationData, Buffer.from('whole'));
        for (let bit = 0; bit < data.length * 8; bit++) {
          inject(data.with(bit >> 3, data[bit >> 3] ^ (1 << (bit & 7))));
        }
        expect(pair[victim].events).to.be.empty;
        expect(total(pair[victim].counts.drops)).to.be.at.least(data.length * 8);
        inject(data);
        expect(pair[victim].received).to.deep.equal(['whole']);
      });

      it('outlives junk and mutations of the whole handshake', () => {
        const seen = world.packets
          .filter(victim === 'server' ? fromClient : fromServer)
          .map(({ data }) => data);
        const mutated = fc
          .tuple(fc.constantFrom(...seen), fc.nat(), fc.nat(255))
          .map(([data, at, byte]) => data.with(at % data.length, byte));
        for (const data of fc.sample(fc.oneof(mutated, fc.uint8Array()), {
          seed: 1,
          numRuns: pick(3000, 1500),
        })) {
          inject(data);
        }
        world.advance(100_000);
        expect(pair[victim].closings).to.be.empty;
        expect(pair[victim].sessions).to.have.length(1);
        expect(world.echoes(pair.client)).to.be.true;
      });
    });
  }

  it('end a handshake cleanly or not at all, whichever byte of it is changed', () => {
    fc.assert(
      fc.property(
        fc.integer({ min: 1, max: 6 }),
        fc.nat(),
        fc.integer({ min: 1, max: 255 }),
        (nth, at, mask) => {
          const damage = ({ data }) => [
            world.packets.length === nth ? data.with(at % data.length, data[at % data.length] ^ mask) : data,
          ];
          const world = new World({ intercept: damage });
          const options = { psk: PSK, ...CLASSICAL, heartbeat: false };
          const { server, client } = world.connect(options, options);
          world.advance(400_000);
          expect(world.clock.pending).to.equal(0);
          expect(server.error).to.be.undefined;
          expect(world.echoes(client) || client.error !== undefined).to.be.true;
          expect([...server.failures, ...client.failures].map(({ code }) => code)).to.not.include(
            'internal_error',
          );
        },
      ),
      { seed: 2, numRuns: pick(400, 100) },
    );
  });

  it('do not stop a handshake with records that look like a wrong Finished or a huge message', () => {
    const header = { type: ContentType.handshake, version: DTLS_1_2 };
    const huge = encodeFragment({
      type: 99,
      length: 2 ** 20,
      sequence: 7,
      offset: 0,
      bytes: Uint8Array.of(0),
    });
    const junk = [
      ...[1, 2, 3, 4].map((sequence) =>
        pick(encodeRecord({ ...header, epoch: 1, sequence, payload: new Uint8Array(48) }), unified(2, 48)),
      ),
      encodeRecord({ ...header, epoch: 0, sequence: 9, payload: huge }),
    ];
    const world = new World({ intercept: (packet) => [...junk, packet.data] });
    expect(world.echoes(world.connect().client)).to.be.true;
  });

  it('do not stop a handshake by filling the buffer for early records', () => {
    const junk = pick(
      encodeRecord({
        type: ContentType.applicationData,
        version: DTLS_1_2,
        epoch: 1,
        sequence: 5,
        payload: new Uint8Array(1000),
      }),
      unified(3, 1000),
    );
    const world = new World({ intercept: (packet) => [...new Array(100).fill(junk), packet.data] });
    const { server, client } = world.connect();
    expect(world.echoes(client)).to.be.true;
    expect(server.counts.drops.overflow).to.be.above(50);
  });

  describe('before a cookie checks out', () => {
    const isChallenge = carries(pick('hello_verify_request', 'server_hello'));
    const bytes = (packets) => packets.reduce((sum, { data }) => sum + data.length, 0);

    /** A server, and the two hellos of a client whose second one never arrived. */
    function capture(options = {}) {
      const world = new World({
        intercept: lose((packet) => fromClient(packet) && world.packets.length > 1),
      });
      const { server, client } = world.connect({ psk: PSK, ...options }, { psk: PSK, ...CLASSICAL });
      client.stop();
      const [first, , second] = world.packets.splice(0);
      return { world, server, first, second };
    }

    only12.it('leave no state, and get fewer bytes than they sent, for the smallest hello', () => {
      rogueHello('client', () => ({ suites: [0xc0a8], extensions: [] }));
      const { world, server, first } = capture();
      for (let port = 1; port <= 1000; port++) world.link.inject({ ...first, from: { ...STRANGER, port } });
      expect(world.packets.filter(isChallenge)).to.have.length(1000);
      expect(bytes(world.packets)).to.be.below(1000 * first.data.length);
      expect(server.counts.handshakes).to.equal(0);
      expect(world.clock.pending).to.equal(0);
    });

    it('get one answer for a datagram, however many hellos it holds', () => {
      const { world, first } = capture();
      world.link.inject({ ...first, data: Buffer.concat(new Array(10).fill(first.data)) });
      expect(world.packets).to.have.length(1);
    });

    it('are dropped for a hello with more than 100 extensions', () => {
      rogueHello('client', () => ({
        extensions: Array.from({ length: 101 }, (_, index) => [1000 + index, []]),
      }));
      const world = new World();
      expect(world.connect().server.counts.drops).to.deep.equal({ malformed: 1 });
      expect(world.packets.filter(fromServer)).to.be.empty;
    });

    it("cannot push out another address's fragments by announcing large hellos", () => {
      const { world, first } = capture();
      const [record] = recordsOf(first);
      world.link.inject({ ...first, data: slice(record, 0, 30) });
      for (let i = 0; i < 2000; i++) {
        const payload = encodeFragment({
          type: 1,
          length: 16_000,
          sequence: i < 1000 ? i % 64 : 0,
          offset: i,
          bytes: Uint8Array.of(1),
        });
        world.link.inject({ data: encodeRecord({ ...record, payload }), from: STRANGER, to: SERVER });
      }
      world.link.inject({ ...first, data: slice(record, 30) });
      expect(world.packets.map(isChallenge)).to.deep.equal([true]);
    });

    it('get the record number of their hello back (RFC 6347 §4.2.1)', () => {
      const { world, first, second } = capture();
      world.link.inject({ ...first, data: encodeRecord({ ...recordsOf(first)[0], sequence: 77 }) });
      world.link.inject({ ...second, data: encodeRecord({ ...recordsOf(second)[0], sequence: 99 }) });
      expect(world.packets.map((packet) => recordsOf(packet)[0].sequence)).to.deep.equal([77, 99]);
    });

    const RANDOM_AT = 13 + 12 + 2;
    const misuses = {
      'from another port': (world, hello) => ({ ...hello, from: { ...hello.from, port: 9 } }),
      'from another host': (world, hello) => ({ ...hello, from: { ...hello.from, host: STRANGER.host } }),
      'with another hello': (world, hello) => ({
        ...hello,
        data: hello.data.with(RANDOM_AT, hello.data[RANDOM_AT] ^ 1),
      }),
      'after 60 s': (world, hello) => (world.advance(60_000), hello),
    };
    for (const [how, misuse] of Object.entries(misuses)) {
      only12.it(`get only a new cookie for one that is returned ${how}`, () => {
        const { world, server, second } = capture();
        world.link.inject(misuse(world, second));
        expect(world.packets.map(isChallenge)).to.deep.equal([true]);
        expect(server.counts.handshakes).to.equal(0);
      });
    }

    it('are let in with a cookie of 59 s', () => {
      const { world, server, second } = capture();
      world.advance(59_000);
      world.link.inject(second);
      expect(server.counts.handshakes).to.equal(1);
    });

    it('field case 5: share one small budget for fragments, which a real client still gets through', () => {
      const { world, server, first } = capture();
      const [record] = recordsOf(first);
      const start = (length) =>
        encodeRecord({
          ...record,
          payload: encodeFragment({ type: 1, length, sequence: 0, offset: 0, bytes: new Uint8Array(1000) }),
        });
      world.link.inject({ data: start(2 ** 24 - 1), from: STRANGER, to: SERVER });
      expect(server.counts.drops).to.deep.equal({ overflow: 1 });
      for (let port = 1; port <= 1000; port++) {
        world.link.inject({ data: start(10_000), from: { ...STRANGER, port }, to: SERVER });
      }
      expect(1001 - server.counts.drops.overflow).to.be.at.most((256 * 1024) / 1000);
      expect(world.packets).to.be.empty;
      for (const data of [slice(record, 30), slice(record, 0, 30)]) world.link.inject({ ...first, data });
      expect(world.packets.map(isChallenge)).to.deep.equal([true]);
    });

    describe('with cookie hooks', () => {
      only12.it('uses them in place of its own', () => {
        const generate = sinon.stub().returns(Uint8Array.of(4, 2));
        const verify = sinon.stub().returns(true);
        const world = new World();
        const { server, client } = world.connect({ psk: PSK, cookies: { generate, verify } });
        expect(world.echoes(client)).to.be.true;
        const [{ address, hello, now }] = generate.firstCall.args;
        expect({ address, now }).to.deep.equal({ address: server.session.peer.address, now: 10 });
        expect([...findMessage(world.packets, 'hello_verify_request').bytes]).to.deep.equal([
          254, 255, 2, 4, 2,
        ]);
        expect(verify.firstCall.args).to.deep.equal([Uint8Array.of(4, 2), { address, hello, now: 30 }]);
      });

      const smallest = () => ({
        suites: [0x1301],
        extensions: [
          [43, [2, 0xfe, 0xfc]],
          [10, [0, 2, 0, 29]],
          [51, [0, 0]],
        ],
      });
      const faults = {
        throws: { generate: sinon.stub().throws(), verify: () => true },
        'makes a cookie that would amplify': { generate: () => new Uint8Array(255), verify: () => true },
      };
      for (const [fault, cookies] of Object.entries(faults)) {
        it(`sends nothing, reports it and goes on if one ${fault}`, () => {
          const world = new World();
          // In 1.3 the answer may be three times the hello, so that must be a small one.
          if (protocol === '1.3') rogueHello('client', smallest);
          const { server } = world.connect({ psk: PSK, cookies }, { psk: PSK, ...CLASSICAL });
          expect(world.packets.filter(fromServer)).to.be.empty;
          expect(server.failures.map(({ code }) => code)).to.deep.equal(['hook_failed']);
          expect(server.error).to.be.undefined;
        });
      }

      it('does not take a promise for a yes', () => {
        const { server } = new World().connect({
          psk: PSK,
          cookies: { generate: () => Uint8Array.of(1), verify: async () => false },
        });
        expect(server.counts).to.include({ handshakes: 0, established: 0 });
      });
    });
  });
});
