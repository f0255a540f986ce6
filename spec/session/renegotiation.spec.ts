import { expect } from 'chai';
import { retry, timer } from 'rxjs';
import sinon from 'sinon';
import { struct, vector16, vector24 } from '../../lib/codec/writer.js';
import { ContentType, DTLS_1_2 } from '../../lib/record/record.js';
import { observe } from '../support/marbles.js';
import { authority, issue } from '../support/pki.js';
import { alter, flipLastBit, rogue, rogueExtension, rogueHello } from '../support/rogue.js';
import { carries, encodeRecord, fromClient, fromServer, lose, recordsOf, SERVER } from '../support/wire.js';
import { PSK, World } from '../support/world.js';

const WILLING = { psk: PSK, renegotiation: true };
const RENEGOTIATION_INFO = 0xff01;
const numbers = (count) => Array.from({ length: count }, (_, index) => String(index));

describe('renegotiation', () => {
  afterEach(() => sinon.restore());

  function start(options = WILLING, clientOptions = options, conditions = {}) {
    const world = new World(conditions);
    return { world, ...world.connect(options, clientOptions) };
  }
  const exported = ({ session }) => session.exportKeyingMaterial(16, 'EXPORTER-a');
  const lastEpoch = (world) => recordsOf(world.packets.at(-1))[0].epoch;

  for (const [side, peer, fromSide] of [
    ['client', 'server', fromClient],
    ['server', 'client', fromServer],
  ]) {
    describe(`begun by the ${side}`, () => {
      it('gives both sides new keys and an event, again and again', () => {
        const { world, ...pair } = start({ psk: PSK, renegotiation: { minInterval: 0 } });
        for (const epoch of [2, 3]) {
          const before = exported(pair.client);
          const outcome = observe(pair[side].session.renegotiate());
          world.advance(100);
          expect(outcome).to.deep.include({ values: [pair[side].session.negotiated], completed: true });
          expect(exported(pair.client)).to.deep.equal(exported(pair.server)).and.not.deep.equal(before);
          expect(world.echoes(pair.client)).to.be.true;
          expect(lastEpoch(world)).to.equal(epoch);
        }
        for (const end of [pair.client, pair.server]) {
          expect(end.of('renegotiated')).to.have.length(2);
          expect(end.counts).to.deep.include({ established: 1, drops: {} });
        }
      });

      it('is refused by default, and the session goes on', () => {
        const { world, ...pair } = start({ psk: PSK });
        const outcome = observe(pair[side].session.renegotiate());
        pair[side].session.send('meanwhile');
        world.advance(100);
        expect(outcome.error.code).to.equal('renegotiation_refused');
        expect(pair[peer].received).to.include('meanwhile');
        const ping = observe(pair[side].session.ping());
        expect(world.echoes(pair.client)).to.be.true;
        expect([ping.values, lastEpoch(world)]).to.deep.equal([[20], 1]);
      });

      it('is allowed once in ten seconds', () => {
        const { world, ...pair } = start();
        const outcomes = [5000, 5000, 100].map((wait) => {
          const outcome = observe(pair[side].session.renegotiate());
          world.advance(wait);
          return outcome.error?.code;
        });
        expect(outcomes).to.deep.equal([undefined, 'renegotiation_refused', undefined]);
      });

      it('times out if the peer ignores it, and the session goes on', () => {
        const { world, ...pair } = start({ psk: PSK, heartbeat: false });
        world.link.configure({ intercept: lose(carries('finished')) });
        const outcome = observe(pair[side].session.renegotiate());
        world.advance(63_000);
        expect(outcome.error.code).to.equal('timeout');
        expect(world.echoes(pair.client)).to.be.true;
      });

      it('field case 11: is not begun with a peer that lacks RFC 5746', () => {
        rogueExtension('client', RENEGOTIATION_INFO);
        const { world, ...pair } = start();
        expect(observe(pair[side].session.renegotiate()).error.message).to.contain('RFC 5746');
        expect(world.packets).to.have.length(6);
      });

      it('field case 11: is not accepted from a peer that lacks RFC 5746', () => {
        rogueExtension('client', RENEGOTIATION_INFO);
        const { world, ...pair } = start();
        pair[side].session.negotiated.secureRenegotiation = true;
        const outcome = observe(pair[side].session.renegotiate());
        world.advance(100);
        expect(outcome.error.message).to.contain('declined');
      });

      it('loses no message in either direction, at 300 a second with reordering', () => {
        const { world, server, client } = start();
        world.link.configure({ reordering: 0.5 });
        for (const number of numbers(100)) {
          client.session.send(number);
          if (number === '20') ({ server, client })[side].session.renegotiate().subscribe();
          world.advance(3);
        }
        world.advance(200);
        expect(client.of('renegotiated')).to.have.length(1);
        for (const end of [server, client]) expect(end.received).to.have.members(numbers(100));
      });

      it('completes over 100 seeds of 20% loss, also when the peer begins one too', () => {
        for (let seed = 1; seed <= 100; seed++) {
          const options = { psk: PSK, renegotiation: true, heartbeat: false, retransmission: { limit: 30 } };
          const { world, ...pair } = start(options, options, { seed });
          world.link.configure({ loss: 0.2, duplication: 0.1, reordering: 0.3 });
          const outcomes = (seed % 2 ? [side] : [side, peer]).map((one) =>
            observe(pair[one].session.renegotiate()),
          );
          world.advance(3_600_000);
          world.link.configure({ loss: 0 });
          expect(
            outcomes.map(({ completed }) => completed),
            `seed ${seed}`,
          ).to.not.include(false);
          expect(world.echoes(pair.client), `seed ${seed}`).to.be.true;
          expect([lastEpoch(world), world.clock.pending]).to.deep.equal([2, 0]);
        }
      });

      it('can change its heartbeat mode, for later renegotiations too', () => {
        const { world, ...pair } = start();
        pair[side].session.renegotiate({ heartbeat: { answer: false } }).subscribe();
        world.advance(100);
        pair[peer].session.renegotiate().subscribe();
        world.advance(100_000);
        expect(observe(pair[peer].session.ping()).error.code).to.equal('heartbeat_unavailable');
        expect(pair[peer].liveness).to.be.empty;
        pair[side].session.renegotiate({ heartbeat: { answer: true } }).subscribe();
        world.advance(100);
        const ping = observe(pair[peer].session.ping());
        world.advance(100);
        expect(ping.values).to.deep.equal([20]);
      });

      it('stops the timer of a heartbeat in flight, and asks anew afterwards (RFC 6520 §3)', () => {
        const { world, ...pair } = start();
        world.link.configure({ loss: 1 });
        const ping = observe(pair[side].session.ping());
        pair[side].session.renegotiate().subscribe();
        world.advance(6000);
        expect(world.packets.filter(fromSide).filter(carries('heartbeat'))).to.have.length(1);
        expect(pair[side].liveness).to.be.empty;
        world.link.configure({ loss: 0 });
        world.advance(2000);
        expect(ping.values).to.deep.equal([20]);
      });

      it('reads late data of the old epoch for two minutes, but no heartbeat of it', () => {
        const { world, ...pair } = start();
        world.link.configure({ loss: 1 });
        pair[side].session.send('late');
        pair[side].session.send('too late');
        observe(pair[side].session.ping());
        const [late, tooLate, request] = world.packets.slice(-3);
        world.link.configure({ loss: 0 });
        pair[side].session.renegotiate().subscribe();
        world.advance(119_000);
        for (const packet of [late, late, request]) world.link.inject(packet);
        world.advance(2000);
        world.link.inject(tooLate);
        expect(pair[peer].received).to.deep.equal(['late']);
        expect(pair[peer].counts.drops).to.deep.equal({ replayed: 1, wrong_epoch: 2 });
      });

      for (const [what, bytes] of [
        ['no', undefined],
        ['an empty', [0]],
        ['a wrong', [12, ...new Uint8Array(12)]],
      ]) {
        it(`ends the session if the ${side} has ${what} renegotiation_info`, () => {
          const { world, ...pair } = start();
          rogueExtension(side, RENEGOTIATION_INFO, bytes);
          observe(pair.client.session.renegotiate());
          world.advance(100);
          expect(pair[peer].closings[0].error).to.include({
            code: 'bad_renegotiation_info',
            alert: 'handshake_failure',
          });
          expect(pair[side].closings[0].error.alert).to.equal('handshake_failure');
        });
      }

      it(`ends the session if the ${side} spoils its Finished`, () => {
        const { world, ...pair } = start();
        rogue(side, alter('finished', flipLastBit));
        observe(pair.client.session.renegotiate());
        world.advance(100);
        expect(pair[peer].closings[0].error.code).to.equal('bad_finished');
        expect(pair[peer].of('renegotiated')).to.be.empty;
      });

      it('sends what was waiting before close_notify, and leaves no timer', () => {
        const { world, ...pair } = start();
        const outcome = observe(pair[side].session.renegotiate());
        world.advance(21);
        pair[side].session.send('last words');
        pair[side].session.close();
        world.advance(100);
        expect(pair[peer].received).to.deep.equal(['last words']);
        expect([outcome.error.code, pair[peer].closings[0].reason, world.clock.pending]).to.deep.equal([
          'session_closed',
          'peer',
          0,
        ]);
      });
    });
  }

  it('ends the session if the client signals with the cipher suite value (RFC 5746 §3.7)', () => {
    const { world, server, client } = start();
    rogueHello('client', ({ suites }) => ({ suites: [...suites, 0x00ff] }));
    observe(client.session.renegotiate());
    world.advance(100);
    expect(server.closings[0].error.code).to.equal('bad_renegotiation_info');
  });

  it('ends the session if the peer stalls halfway', () => {
    const { world, server, client } = start();
    observe(client.session.renegotiate());
    world.advance(10);
    world.link.configure({ loss: 1 });
    world.advance(63_000);
    expect(server.closings[0].error).to.include({ code: 'timeout', alert: 'handshake_failure' });
    expect(carries('alert')(world.packets.findLast(fromServer))).to.be.true;
  });

  it('sends under the old key sooner than lose a message, when too much is waiting', () => {
    const { world, server, client } = start({ ...WILLING, limits: { unsentBytes: 1000 } });
    client.session.renegotiate().subscribe();
    for (const number of numbers(100)) client.session.send(number);
    world.advance(100);
    for (const end of [server, client]) expect(end.received).to.deep.equal(numbers(100));
  });

  it("loses no message when the server's Finished is lost with many behind it", () => {
    const { world, server, client } = start();
    client.session.renegotiate().subscribe();
    world.advance(15);
    const messages = numbers(600).map((number) => number.padEnd(1000));
    for (const message of messages.slice(0, 200)) server.session.send(message);
    world.link.configure({
      intercept: lose((packet) => fromServer(packet) && carries('changeCipherSpec')(packet), 1),
    });
    world.advance(30);
    for (const message of messages.slice(200)) server.session.send(message);
    world.advance(2000);
    expect(client.received).to.deep.equal(messages);
  });

  it('goes on refusing a hello that is repeated after the interval is over', () => {
    const { world, server, client } = start();
    client.session.renegotiate().subscribe();
    world.advance(100);
    world.link.configure({ delay: 600 });
    world.advance(8800);
    const outcome = observe(client.session.renegotiate());
    world.advance(100_000);
    expect(outcome.error.code).to.equal('renegotiation_refused');
    expect([...server.closings, ...client.closings]).to.be.empty;
  });

  it('does not let attempts without end put off the verdict on a dead peer', () => {
    const { world, client } = start();
    world.link.configure({ loss: 1 });
    observe(client.session.renegotiate().pipe(retry({ delay: () => timer(100, world.clock), count: 2000 })));
    world.advance(130_000);
    expect(client.error.code).to.equal('peer_dead');
  });

  it('applies a heartbeat mode only if its own attempt succeeds', () => {
    const refused = start({ psk: PSK }, WILLING);
    observe(refused.client.session.renegotiate({ heartbeat: { answer: false } }));
    refused.world.advance(100);
    refused.server.session.renegotiate().subscribe();
    refused.world.advance(100);
    expect(refused.client.of('renegotiated')[0].negotiated.heartbeat.answer).to.be.true;

    const { world, client } = start({ psk: PSK, renegotiation: { minInterval: 0 } });
    const outcomes = [{}, { heartbeat: { answer: false } }].map((options) =>
      observe(client.session.renegotiate(options)),
    );
    world.advance(200);
    expect(outcomes.map(({ values }) => values[0].heartbeat.answer)).to.deep.equal([true, false]);
  });

  it('ends the session if the peer drops the extended master secret', () => {
    const { world, server, client } = start();
    rogueExtension('client', 23);
    observe(client.session.renegotiate());
    world.advance(100);
    expect(server.closings[0].error.message).to.contain('dropped the extended master secret');
  });

  it('works on a link that answers synchronously', () => {
    const { world, server, client } = start(WILLING, WILLING, { delay: 0 });
    for (const { session } of [client, server]) expect(observe(session.renegotiate()).completed).to.be.true;
    expect(world.echoes(client, 0)).to.be.true;
    expect(lastEpoch(world)).to.equal(3);
  });

  describe('and identity', () => {
    let ca, first, second;
    before(async () => {
      ca = await authority();
      [first, second] = [await issue(ca), await issue(ca)];
    });
    const holding = ({ cert, key }, more = {}) => ({ cert, key, ca: ca.cert, renegotiation: true, ...more });

    function renegotiated({ world, server, client }) {
      observe(client.session.renegotiate());
      world.advance(100);
      return { server: server.closings[0]?.error?.code, client: client.closings[0]?.error?.code };
    }

    it('checks the same certificates again', () => {
      const verify = sinon.stub().returns(true);
      expect(renegotiated(start(holding(first, { verify })))).to.deep.equal({
        server: undefined,
        client: undefined,
      });
      expect(verify.callCount).to.equal(4);
    });

    it('refuses another PSK identity, although its key is right', () => {
      const pair = start({ ...WILLING, psk: () => PSK.key, ciphers: ['TLS_PSK_WITH_AES_128_CCM'] }, WILLING);
      rogue(
        'client',
        alter('client_key_exchange', () => struct(vector16(Buffer.from('admin')))),
      );
      expect(renegotiated(pair).server).to.equal('identity_changed');
      expect(pair.server.session.peer.identity.text).to.equal(PSK.identity);
    });

    for (const [side, victim] of [
      ['client', 'server'],
      ['server', 'client'],
    ]) {
      it(`refuses another valid certificate from the ${side}`, async () => {
        const twin = await issue(ca, { keys: first.keys, names: ['localhost', 'admin.example'] });
        const pair = start(holding(first));
        rogue(
          side,
          alter('certificate', () => struct(vector24(vector24(twin.der)))),
        );
        expect(renegotiated(pair)[victim]).to.equal('identity_changed');
      });
    }

    it('refuses another server name', () => {
      const pair = start();
      rogueExtension('client', 0);
      expect(renegotiated(pair).server).to.equal('identity_changed');
    });

    const withhold = (name, body) =>
      name === 'certificate_verify' ? [] : [[name, name === 'certificate' ? struct(vector24()) : body]];

    it('refuses a client that withdraws its certificate', () => {
      const pair = start(holding(first, { clientAuth: 'optional' }), holding(second));
      rogue('client', withhold);
      expect(renegotiated(pair).server).to.equal('identity_changed');
    });

    it('tells of an anonymous client that shows one', () => {
      rogue('client', withhold);
      const pair = start(holding(first, { clientAuth: 'optional' }), holding(second));
      sinon.restore();
      expect(pair.server.session.peer.identity.type).to.equal('anonymous');
      renegotiated(pair);
      expect(pair.server.of('renegotiated')[0].identity)
        .to.equal(pair.server.session.peer.identity)
        .and.include({ pin: second.pin });
    });
  });

  describe("and a key's limits", () => {
    const limits = { recordsPerKey: 100 };
    const mostPerEpoch = (world) => {
      const records = world.packets.flatMap(recordsOf).filter(({ epoch }) => epoch > 0);
      return Math.max(...records.map(({ sequence }) => sequence + 1));
    };

    for (const side of ['client', 'server']) {
      it(`rekeys the ${side} in time, with no message lost`, () => {
        const options = { psk: PSK, renegotiation: { minInterval: 0 } };
        const { world, server, client } =
          side === 'client' ? start(options, { psk: PSK, limits }) : start({ psk: PSK, limits }, options);
        for (const number of numbers(500)) {
          client.session.send(number);
          world.advance(10);
        }
        world.advance(100);
        expect(client.received).to.deep.equal(numbers(500));
        expect(server.of('renegotiated').length).to.be.within(5, 7);
        expect(mostPerEpoch(world)).to.be.at.most(100);
      });
    }

    it('counts path MTU probes too', () => {
      const options = { psk: PSK, renegotiation: { minInterval: 0 }, heartbeat: { idle: Infinity } };
      const { world, client } = start(options, { ...options, limits, pathMtu: { confirmInterval: 1000 } });
      world.advance(300_000);
      expect(client.session.isOpen).to.be.true;
      expect(client.of('renegotiated').length).to.be.above(2);
    });

    it('closes in time if the peer will not rekey', () => {
      const { world, server, client } = start({ psk: PSK }, { psk: PSK, limits });
      const send = () => {
        for (;;) {
          client.session.send('one more');
          world.advance(30);
        }
      };
      expect(send).to.throw().with.property('code', 'session_closed');
      world.advance(100);
      expect(client.error.code).to.equal('key_exhausted');
      expect(server.closings[0].reason).to.equal('peer');
      expect(world.packets.filter(fromClient).flatMap(recordsOf).at(-1).sequence).to.equal(99);
    });

    for (const [cipher, records] of [
      ['TLS_PSK_WITH_AES_128_GCM_SHA256', 23_726_566],
      ['TLS_PSK_WITH_AES_128_CCM_8', 8_388_608],
    ]) {
      it(`allows ${records} records under ${cipher}`, () => {
        const self = rogue('client');
        start({ psk: PSK, ciphers: [cipher] });
        const { remaining, sequence } = self.transcript.writeEpoch;
        expect(remaining + sequence).to.equal(records);
      });
    }

    it('closes when too many records have failed authentication', () => {
      const { world, server } = start({ psk: PSK, limits: { forgeriesPerKey: 50 } }, { psk: PSK });
      const data = encodeRecord({
        type: ContentType.applicationData,
        version: DTLS_1_2,
        epoch: 1,
        sequence: 9,
        payload: new Uint8Array(40),
      });
      const forge = () => world.link.inject({ data, from: server.session.peer.address, to: SERVER });
      for (let i = 0; i < 49; i++) forge();
      expect(server.session.isOpen).to.be.true;
      forge();
      expect(server.closings[0].error.code).to.equal('key_exhausted');
    });
  });
});
