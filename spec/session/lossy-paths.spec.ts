import { expect } from 'chai';
import { from } from 'rxjs';
import { dtlsClient, messages, sendTo } from '../../index.js';
import { DTLS_1_0, DTLS_1_2 } from '../../lib/record/record.js';
import { authority, issue } from '../support/pki.js';
import { CLASSICAL, inEachVersion } from '../support/versions.js';
import {
  carries,
  encodeRecord,
  findMessage,
  fromClient,
  fromServer,
  lose,
  nameOf,
  recordsOf,
  rewrite,
  slice,
} from '../support/wire.js';
import { Endpoint, PSK, text } from '../support/world.js';

inEachVersion('a handshake on a bad path', ({ World, protocol, pick, only12 }) => {
  let ca, small, large;

  before(async () => {
    ca = await authority();
    small = await issue(ca);
    large = await issue(await authority({ issuer: ca, padding: 1200 }), { padding: 1200 });
  });

  const serving = ({ chain, key }) => ({ cert: chain, key });

  only12.it("field case 1: repeats the server's last flight when the client repeats its own", () => {
    const world = new World({
      intercept: lose((packet) => fromServer(packet) && carries('finished')(packet), 1),
    });
    const { server, client } = world.connect();
    expect([server.sessions.length, client.sessions.length]).to.deep.equal([1, 0]);
    world.advance(1000);
    expect(world.echoes(client)).to.be.true;
    expect(server.sessions).to.have.length(1);
  });

  only12.it('still repeats the last flight four minutes on (RFC 6347 §4.2.4)', () => {
    const world = new World({
      intercept: lose((packet) => fromServer(packet) && carries('finished')(packet), 9),
    });
    const { client } = world.connect(
      { psk: PSK, heartbeat: false },
      { psk: PSK, retransmission: { limit: 9 } },
    );
    world.advance(240_000);
    expect(client.session).to.be.undefined;
    world.advance(4000);
    expect(world.echoes(client)).to.be.true;
  });

  ['first ClientHello', pick('HelloVerifyRequest', 'HelloRetryRequest'), 'second ClientHello'].forEach(
    (lost, index) => {
      it(`field case 2: survives the loss of the ${lost}, and keeps no state until the cookie returns`, () => {
        const world = new World({ intercept: lose(() => world.packets.length === index + 1) });
        const { server, client } = world.connect(undefined, { psk: PSK, ...CLASSICAL });
        expect(server.counts.handshakes).to.equal(0);
        expect(world.clock.pending, "the client's timer alone").to.equal(1);
        world.advance(1000);
        expect(world.echoes(client)).to.be.true;
      });
    },
  );

  for (const inRecord of [DTLS_1_0, DTLS_1_2]) {
    for (const inBody of [DTLS_1_0, DTLS_1_2]) {
      only12.it(
        `field case 3: accepts a HelloVerifyRequest labelled ${inRecord.toString(16)} and ${inBody.toString(16)}`,
        () => {
          const relabel = (record) =>
            nameOf(record) === 'hello_verify_request'
              ? { ...record, version: inRecord, payload: record.payload.with(13, inBody & 0xff) }
              : record;
          const world = new World({ intercept: rewrite(relabel) });
          expect(world.echoes(world.connect().client)).to.be.true;
        },
      );
    }
  }

  only12.it(
    'field case 4: accepts a ServerHello with the record number of the HelloVerifyRequest, and stays strict later',
    () => {
      const world = new World({
        intercept: rewrite((record) =>
          fromServer(record) && record.epoch === 0 ? { ...record, sequence: 0 } : record,
        ),
      });
      const { client } = world.connect();
      expect(world.echoes(client)).to.be.true;
      world.link.inject(world.packets.at(-1));
      expect(client.received).to.have.length(1);
      expect(client.counts.drops).to.deep.equal({ replayed: 1 });
    },
  );

  for (const order of ['in order', 'reversed']) {
    it(`field case 5: reassembles both ClientHellos from three fragments, ${order}`, () => {
      const world = new World({
        intercept(packet) {
          if (!carries('client_hello')(packet)) return [packet.data];
          const [record] = recordsOf(packet);
          const parts = [slice(record, 0, 20), slice(record, 20, 60), slice(record, 60)];
          return order === 'reversed' ? parts.reverse() : parts;
        },
      });
      const { server, client } = world.connect(undefined, { psk: PSK, ...CLASSICAL });
      expect(world.echoes(client)).to.be.true;
      expect(server.counts.drops).to.deep.equal({});
    });
  }

  only12.it('field case 6: completes a message from a retransmission that is cut at other offsets', () => {
    const cuts = [
      [
        [0, 100],
        [200, 300],
      ],
      [
        [250, undefined],
        [50, 220],
      ],
    ];
    const world = new World({
      intercept: (packet) =>
        recordsOf(packet).flatMap((record) =>
          nameOf(record) === 'certificate'
            ? cuts.shift().map(([start, end]) => slice(record, start, end))
            : [encodeRecord(record)],
        ),
    });
    const { client } = world.connect(serving(small), { ca: ca.cert });
    expect(client.session).to.be.undefined;
    world.advance(1000);
    expect(world.echoes(client)).to.be.true;
  });

  only12.describe('field case 7: data that overtakes Finished', () => {
    function overtake(change) {
      const late = [];
      const world = new World({
        intercept: (packet) =>
          fromServer(packet) && carries('finished')(packet) && late.push(packet) ? [] : [packet.data],
      });
      const { server, client } = world.connect();
      server.session.send('one');
      server.session.send('two');
      server.session.close();
      world.advance(100);
      expect(client.events).to.be.empty;
      world.link.inject({ ...late[0], data: change(late[0].data) });
      return { world, client };
    }

    it('is held, and delivered in order once Finished verifies', () => {
      const { client } = overtake((data) => data);
      expect(client.received).to.deep.equal(['one', 'two']);
      expect(client.closings[0].reason).to.equal('peer');
    });

    it('is never delivered if no good Finished comes', () => {
      const { world, client } = overtake((data) => data.with(-1, data.at(-1) ^ 1));
      world.advance(200_000);
      expect(client.sessions).to.be.empty;
      expect(client.error.code).to.equal('timeout');
    });
  });

  for (const mtu of [1152, 548]) {
    it(`field case 8: shrinks flights with 3 KB chains to pass a path of ${mtu} bytes`, () => {
      const world = new World({ mtu });
      const both = { ...serving(large), ca: ca.cert };
      const { client } = world.connect(both, both);
      world.advance(pick(10_000, 20_000));
      expect(findMessage(world.packets, 'certificate').length).to.be.above(3000);
      expect(world.echoes(client)).to.be.true;
    });
  }

  it('keeps every handshake datagram within the mtu option', () => {
    // A HelloRetryRequest is never cut, since the server keeps no state for it.
    const mtu = pick(100, 150);
    const world = new World({ mtu });
    const both = { ...serving(large), ca: ca.cert, mtu };
    const { server, client } = world.connect(both, both);
    expect(world.echoes(client)).to.be.true;
    expect(world.packets.filter(({ data }) => data.length > mtu)).to.be.empty;
    // In 1.3 the ACK of so many records is cut too, and its first part looks like a loss.
    expect([server.counts.retransmissions, client.counts.retransmissions]).to.deep.equal([0, pick(0, 1)]);
  });

  it('repeats nothing where nothing is lost, although the ticket takes several datagrams', () => {
    const world = new World();
    const both = { ...serving(large), ca: ca.cert };
    const { server, client } = world.connect(both, both);
    world.advance(5000);
    expect(findMessage(world.packets, 'new_session_ticket').length).to.be.above(2400);
    expect(server.counts.retransmissions + client.counts.retransmissions).to.equal(0);
  });

  it('field case 28: makes one session, with no storm, when the round trip outlasts the timer', () => {
    const world = new World({ delay: 600 });
    const { server, client } = world.connect(serving(small), { ca: ca.cert, ...CLASSICAL });
    world.advance(20_000);
    // Six flights, the hello and its answer once more, and the server's two flights once more.
    // In 1.3 the client acknowledges each record that is repeated.
    expect(world.packets.length).to.be.at.most(pick(11, 20));
    expect(world.echoes(client, 1300)).to.be.true;
    expect(server.sessions).to.have.length(1);
    expect(server.failures).to.be.empty;
  });

  only12.it('takes a new cookie when its first has expired on the way', () => {
    const world = new World({
      intercept: lose((packet) => fromClient(packet) && world.clock.now() > 0 && world.clock.now() < 61_000),
    });
    const { client } = world.connect(undefined, { psk: PSK, retransmission: { limit: 8 } });
    world.advance(64_000);
    expect(world.packets.filter(carries('hello_verify_request'))).to.have.length(2);
    expect(world.echoes(client)).to.be.true;
  });

  only12.it('takes a new cookie from a server that numbers every HelloVerifyRequest 0', () => {
    let issued = 0;
    const cookies = { generate: () => Uint8Array.of(++issued), verify: ([cookie]) => cookie > 1 };
    const renumber = (record) =>
      nameOf(record) === 'hello_verify_request' ? { ...record, payload: record.payload.with(5, 0) } : record;
    const world = new World({ intercept: rewrite(renumber) });
    expect(world.echoes(world.connect({ psk: PSK, cookies }).client)).to.be.true;
  });

  it('gives up after five retransmissions, and says what it waited for', () => {
    const world = new World({ loss: 1 });
    const client = world.client({ psk: PSK, ...CLASSICAL });
    world.advance(62_999);
    expect(client.error).to.be.undefined;
    world.advance(1);
    expect(world.packets.map(({ at }) => at)).to.deep.equal([0, 1000, 3000, 7000, 15_000, 31_000]);
    expect(client.error).to.include({ code: 'timeout' });
    expect(client.error.message).to.match(/server_hello.*Check the address/);
    expect(client.counts).to.deep.include({ retransmissions: 5, handshakes: 0, failures: { timeout: 1 } });
    expect(world.clock.pending).to.equal(0);
  });

  const SEEDS = pick(500, 100);

  describe(`at 20% loss with duplication and reordering, over ${SEEDS} seeds`, () => {
    const HOURS = 4 * 3_600_000;

    function run(seed, retransmission) {
      const world = new World({ seed, loss: 0.2, duplication: 0.1, reordering: 0.3, delay: 40 });
      const identity = seed % pick(5, 10) === 0 ? { ...serving(large), pin: large.pin } : { psk: PSK };
      const options = { ...identity, ...CLASSICAL, retransmission, heartbeat: false };
      const { server, client } = world.connect(options, options);
      world.advance(HOURS);
      expect(world.clock.pending, `timers of seed ${seed}`).to.equal(0);
      expect(server.counts.handshakes + client.counts.handshakes, `handshakes of seed ${seed}`).to.equal(0);
      expect(server.sessions.length).to.be.at.most(1);
      world.link.configure({ loss: 0 });
      return { server, client, works: world.echoes(client, 500) };
    }

    const seeds = Array.from({ length: SEEDS }, (_, index) => index + 1);

    it('completes or times out cleanly, and never hangs', () => {
      const failed = seeds.map((seed) => run(seed, pick({}, { limit: 2 }))).filter(({ works }) => !works);
      expect(failed.length).to.be.within(1, pick(25, 35));
      for (const { server, client } of failed) {
        expect(client.error.code).to.equal('timeout');
        expect(server.failures.filter(({ code }) => code !== 'timeout')).to.be.empty;
      }
    });

    it('always completes with the retransmission limit raised', () => {
      expect(seeds.filter((seed) => !run(seed, { limit: 30 }).works)).to.be.empty;
    });
  });

  describe('on a link that answers synchronously', () => {
    it('connects during subscription, with flights of several datagrams in order', () => {
      const world = new World({ delay: 0 });
      const both = { ...serving(large), ca: ca.cert };
      const server = world.server(both);
      const client = world.client(both);
      expect(world.echoes(client, 0)).to.be.true;
      expect({ ...server.counts.drops, ...client.counts.drops }).to.deep.equal({});
    });

    it('plays ping-pong 10,000 times, in order and without growing the stack', () => {
      const world = new World({ delay: 0 });
      world.server();
      const client = world.client();
      client.session.pipe(messages()).subscribe((data) => {
        if (Number(text(data)) < 10_000) client.session.send(String(Number(text(data)) + 1));
      });
      client.session.send('1');
      expect(client.received).to.deep.equal(Array.from({ length: 10_000 }, (_, index) => String(index + 1)));
    });

    it('keeps every message, in order, around a look-up that is asynchronous', async () => {
      const world = new World({ delay: 0 });
      const burst = Array.from({ length: 100 }, (_, index) => String(index).padEnd(1000));
      const server = world.server({ psk: async () => PSK.key });
      const client = new Endpoint(world.clock);
      client.watch(world.link.client.pipe(dtlsClient({ psk: PSK, protocol, ...client.hooks })), (session) =>
        from(burst).pipe(sendTo(session)).subscribe(),
      );
      await world.until(() => client.received.length > 0);
      expect(server.received).to.deep.equal(burst);
      expect(client.received).to.deep.equal(burst);
    });
  });
});
