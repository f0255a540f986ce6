import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import { struct, vector16, vector8 } from '../../lib/codec/writer.js';
import { PostHandshake13 } from '../../lib/tls13/post-handshake.js';
import { Connections } from '../support/connections.js';
import { observe } from '../support/marbles.js';
import { flipLastBit } from '../support/rogue.js';
import { fromClient, fromServer, lose } from '../support/wire.js';
import { PSK, World } from '../support/world.js';

const OPTIONS = { psk: PSK, groups: ['x25519'] };
const OTHER = { client: 'server', server: 'client' };
const SENDS = { client: fromClient, server: fromServer };
const upTo = (count) => Array.from({ length: count }, (_, n) => String(n));

/** Has the next KeyUpdate leave as another message. */
function sendInstead(name, body) {
  const { message } = PostHandshake13.prototype;
  const stub = sinon.stub(PostHandshake13.prototype, 'message').callThrough();
  stub.onFirstCall().callsFake(function (_name, _body, epoch) {
    return message.call(this, name, body, epoch);
  });
  return stub;
}

describe('after a handshake of DTLS 1.3', () => {
  let world;
  beforeEach(() => (world = new World({ protocol: '1.3' })));
  afterEach(() => sinon.restore());

  const connect = (options = {}) => world.connect({ ...OPTIONS, ...options }, { ...OPTIONS, ...options });
  const epochBits = (side) => world.packets.findLast(SENDS[side]).data[0] & 3;

  for (const side of ['client', 'server']) {
    describe(`a KeyUpdate from the ${side}`, () => {
      it('changes the keys of both directions, through every value of the epoch bits', () => {
        const pair = connect();
        const exported = pair.client.session.exportKeyingMaterial(8, 'EXPERIMENTAL');
        for (const bits of [0, 1, 2, 3, 0]) {
          const done = observe(pair[side].session.renegotiate());
          world.advance(100);
          expect([
            done.completed,
            world.echoes(pair.client),
            epochBits('client'),
            epochBits('server'),
          ]).to.deep.equal([true, true, bits, bits]);
        }
        expect(pair.server.session.exportKeyingMaterial(8, 'EXPERIMENTAL')).to.deep.equal(exported);
      });

      it('takes effect only with its ACK, and messages flow under the old keys meanwhile', () => {
        const pair = connect();
        world.link.configure({ intercept: lose(SENDS[OTHER[side]], 2) });
        const done = observe(pair[side].session.renegotiate());
        world.advance(100);
        pair[side].session.send('old');
        expect([done.completed, epochBits(side)]).to.deep.equal([false, 3]);
        world.advance(1100);
        expect([done.completed, pair[OTHER[side]].received[0], world.echoes(pair.client)]).to.deep.equal([
          true,
          'old',
          true,
        ]);
      });

      it('times out without ending the session, and is taken up again', () => {
        const pair = connect({ heartbeat: false });
        world.link.configure({ loss: 1 });
        const failed = observe(pair[side].session.renegotiate());
        world.advance(63_000);
        world.link.configure({ loss: 0 });
        expect([failed.error.code, world.echoes(pair.client)]).to.deep.equal(['timeout', true]);
        const done = observe(pair[side].session.renegotiate());
        world.advance(100);
        expect([done.completed, world.echoes(pair.client), epochBits(side)]).to.deep.equal([true, true, 0]);
      });
    });

    const BROKEN = {
      'an unknown request_update': ['key_update', [2], 'illegal_parameter'],
      'a KeyUpdate that is too long': ['key_update', [0, 0], 'decode_error'],
      'a hello': ['client_hello', [], 'unexpected_message'],
      'a CertificateRequest': ['certificate_request', [0, 0, 0], 'unexpected_message'],
      'a NewConnectionId without the extension': ['new_connection_id', [0, 0, 1], 'unexpected_message'],
      'a RequestConnectionId without the extension': ['request_connection_id', [1], 'unexpected_message'],
      'a ticket with a key share': [
        'new_session_ticket',
        [...new Uint8Array(9), 0, 1, 7, 0, 4, 0, 51, 0, 0],
        side === 'server' ? 'illegal_parameter' : 'unexpected_message',
      ],
      'a malformed ticket': [
        'new_session_ticket',
        [0],
        side === 'server' ? 'decode_error' : 'unexpected_message',
      ],
    };
    for (const [what, [name, body, code]] of Object.entries(BROKEN)) {
      it(`${what} from the ${side} ends the session`, () => {
        const pair = connect();
        sendInstead(name, Uint8Array.from(body));
        observe(pair[side].session.renegotiate());
        world.advance(100);
        expect([pair[OTHER[side]].closings[0].error.code, pair[side].closings[0].error.alert]).to.deep.equal([
          code,
          code,
        ]);
      });
    }
  }

  it('KeyUpdates that cross both complete', () => {
    const pair = connect();
    const done = Object.values(pair).map(({ session }) => observe(session.renegotiate()));
    world.advance(100);
    expect([...done.map(({ completed }) => completed), world.echoes(pair.client)]).to.deep.equal([
      true,
      true,
      true,
    ]);
  });

  it('a late record of the keys before is read, until they are retired', () => {
    const { server, client } = connect({ heartbeat: false });
    world.link.configure({ intercept: lose(fromClient, 2) });
    for (const word of ['late', 'too late']) client.session.send(word);
    const [late, tooLate] = world.packets.slice(-2);
    observe(client.session.renegotiate());
    world.advance(100);
    world.link.inject(late);
    world.advance(240_000);
    world.link.inject(tooLate);
    expect([server.received, server.counts.drops.wrong_epoch]).to.deep.equal([['late'], 1]);
  });

  it('a heartbeat in flight is answered across a KeyUpdate, and its mode cannot change', () => {
    const { client } = connect();
    observe(client.session.renegotiate());
    world.advance(15);
    const ping = observe(client.session.ping());
    world.advance(100);
    expect(ping.values).to.deep.equal([20]);
    expect(() => client.session.renegotiate({ heartbeat: { answer: false } })).to.throw('needs 1.2');
  });

  for (const delay of [0, 10]) {
    it(`keys change by themselves before their limit, and a burst loses nothing (delay ${delay})`, () => {
      world = new World({ protocol: '1.3', delay });
      const { server, client } = connect({ limits: { recordsPerKey: 64 } });
      for (const message of upTo(500)) client.session.send(message);
      world.advance(2000);
      expect([server.received, client.received]).to.deep.equal([upTo(500), upTo(500)]);
      expect(client.of('renegotiated').length).to.be.above(500 / 64);
    });
  }

  describe('forgeries', () => {
    function forge(count) {
      const packet = world.packets.findLast(fromClient);
      for (let i = 0; i < count; i++) world.link.inject({ ...packet, data: flipLastBit(packet.data) });
    }

    it('have the peer change its keys at half the limit, so that a slow attack ends nothing', () => {
      const { server, client } = connect({ limits: { forgeriesPerKey: 10 } });
      for (let round = 0; round < 8; round++) {
        forge(6);
        world.advance(100);
        expect(world.echoes(client)).to.be.true;
      }
      expect(server.counts.drops.forged).to.equal(48);
    });

    it('do so too while our answer to a KeyUpdate is out', () => {
      const { server, client } = connect({ limits: { forgeriesPerKey: 100 } });
      observe(client.session.renegotiate());
      world.advance(25);
      client.session.send('under the new keys');
      forge(50);
      world.advance(200);
      client.session.send('under the next');
      forge(60);
      world.advance(200);
      expect([server.session.isOpen, world.echoes(client)]).to.deep.equal([true, true]);
    });

    it('end the session at the limit', () => {
      const { server } = connect({ limits: { forgeriesPerKey: 10 } });
      forge(10);
      expect(server.closings[0].error.code).to.equal('key_exhausted');
    });
  });

  describe('Connection IDs', () => {
    it('are replaced at once for cid_immediate, and not for cid_spare', () => {
      for (const usage of [0, 1]) {
        world = new World({ protocol: '1.3' });
        const { server, client } = connect({ connectionId: true });
        const id = new Uint8Array(8).fill(7);
        sendInstead('new_connection_id', struct(vector16(vector8(id)), usage));
        observe(server.session.renegotiate());
        world.advance(15);
        client.session.send('x');
        expect(world.packets.at(-1).data.subarray(1, 9)).to.deep.equal(
          usage === 0 ? id : server.session.negotiated.connectionId.ours,
        );
        sinon.restore();
      }
    });

    it('are answered with an empty list when the peer asks for more', () => {
      const { server, client } = connect({ connectionId: true });
      const sent = sendInstead('request_connection_id', Uint8Array.of(3));
      observe(client.session.renegotiate());
      world.advance(15);
      expect([sent.lastCall.args[0], [...sent.lastCall.args[1]], server.session.isOpen]).to.deep.equal([
        'new_connection_id',
        [0, 0, 1],
        true,
      ]);
    });
  });

  it('keys stay in step under loss, duplication and reordering', () => {
    const property = fc.property(
      fc.nat(),
      fc.array(fc.tuple(fc.boolean(), fc.nat(1500)), { maxLength: 12, size: 'max' }),
      (seed, updates) => {
        world = new World({ protocol: '1.3', seed });
        const pair = connect({ heartbeat: false });
        world.link.configure({ loss: 0.25, duplication: 0.2, reordering: 0.3 });
        for (const [isClient, wait] of updates) {
          observe(pair[isClient ? 'client' : 'server'].session.renegotiate());
          world.advance(wait);
        }
        world.link.configure({ loss: 0 });
        world.advance(70_000);
        const last = observe(pair.client.session.renegotiate());
        world.advance(1000);
        expect([last.completed, world.echoes(pair.client)]).to.deep.equal([true, true]);
      },
    );
    fc.assert(property, { seed: 13, numRuns: 40 });
  });
});

describe('after a handshake of TLS 1.3', () => {
  it('keys change at once, and by themselves before their limit', () => {
    const net = new Connections('tcp', 10, '1.3');
    const options = { ...OPTIONS, limits: { recordsPerKey: 64 } };
    net.echoServer(options);
    const client = net.client(options);
    net.advance(100);
    expect(observe(client.session.renegotiate()).completed).to.be.true;
    for (const message of upTo(500)) client.session.send(message);
    net.advance(100);
    expect(client.received).to.deep.equal(upTo(500));
    expect(client.of('renegotiated').length).to.be.above(500 / 64);
  });
});
