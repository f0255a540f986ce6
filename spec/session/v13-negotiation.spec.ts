import { expect } from 'chai';
import sinon from 'sinon';
import { dtlsClient, dtlsServer, memorySessionStore } from '../../index.js';
import { decodeClientHello, decodeServerHello } from '../../lib/messages/hello.js';
import { x25519mlkem768 } from '../../post-quantum.js';
import { Connections } from '../support/connections.js';
import { own, spkiOf } from '../support/keys.js';
import { authority, issue } from '../support/pki.js';
import { alter, flipLastBit, rogue, rogueHello } from '../support/rogue.js';
import { carries, findMessage, fromClient, fromServer, lose } from '../support/wire.js';
import { PSK, World } from '../support/world.js';

const SUPPORTED_VERSIONS = 43;
const COOKIE = 44;

describe('the choice of a version', () => {
  let leaf, world;
  before(async () => (leaf = await issue(await authority())));
  beforeEach(() => (world = new World({ protocol: 'both' })));
  afterEach(() => sinon.restore());

  const connect = (server = {}, client = {}) =>
    world.connect({ psk: PSK, ...server }, { psk: PSK, ...client });

  for (const [server, client, agreed] of [
    [undefined, undefined, '1.3'],
    [undefined, '1.2', '1.2'],
    ['1.2', undefined, '1.2'],
    [undefined, '1.3', '1.3'],
    ['1.3', undefined, '1.3'],
  ]) {
    it(`is ${agreed} for a server with ${server ?? 'both'} and a client with ${client ?? 'both'}`, () => {
      const pair = connect({ protocol: server }, { protocol: client });
      expect(Object.values(pair).map(({ session }) => session.negotiated.protocol)).to.deep.equal([
        agreed,
        agreed,
      ]);
      expect(world.echoes(pair.client)).to.be.true;
    });
  }

  for (const [server, client] of [
    ['1.2', '1.3'],
    ['1.3', '1.2'],
  ]) {
    it(`fails by name between a server of ${server} and a client of ${client}`, () => {
      const pair = connect({ protocol: server }, { protocol: client });
      const error = client === '1.3' ? pair.client.error : pair.server.failures[0];
      expect(error.message).to.contain('only DTLS 1.2, which our options rule out');
      expect(pair.client.error.alert).to.equal('protocol_version');
    });
  }

  it('is marked in the random of a server that has 1.3, and only there', () => {
    const marks = [undefined, '1.2'].map((protocol) => {
      world = new World({ protocol: 'both' });
      connect({ protocol }, { protocol: '1.2' });
      return Buffer.from(
        decodeServerHello(findMessage(world.packets, 'server_hello').bytes).random.subarray(-8),
      ).toString('latin1');
    });
    expect(marks[0]).to.equal('DOWNGRD\x01');
    expect(marks[1]).to.not.equal(marks[0]);
  });

  it('cannot be forced down by taking supported_versions out of the hello', () => {
    rogueHello('client', ({ extensions }) => void extensions.delete(SUPPORTED_VERSIONS));
    const { server, client } = connect();
    expect(client.error).to.include({ code: 'downgrade_detected', alert: 'illegal_parameter' });
    expect(server.sessions).to.be.empty;
  });

  it('field case 27: falls back to 1.2 with no retransmission, from a flight in one datagram', () => {
    const { client } = world.connect({ ...own(leaf), protocol: '1.2' }, { pin: leaf.pin });
    const [flight] = world.packets.filter(carries('server_hello'));
    expect(carries('server_hello_done')(flight)).to.be.true;
    expect([
      client.session.negotiated.protocol,
      world.packets.length,
      client.counts.retransmissions,
    ]).to.deep.equal(['1.2', 6, 0]);
    expect(world.echoes(client)).to.be.true;
  });

  it('stays 1.2 in a renegotiation', () => {
    const { server, client } = connect({ renegotiation: true }, { protocol: '1.2' });
    client.session.renegotiate().subscribe();
    world.advance(100);
    expect(server.of('renegotiated').map(({ negotiated }) => negotiated.protocol)).to.deep.equal(['1.2']);
  });

  it('moves up, without resuming, when a server has gained 1.3', () => {
    const resumption = { ticketKeys: [new Uint8Array(32)] };
    const store = memorySessionStore();
    const visits = ['1.2', '1.2', undefined, undefined, '1.2'].map((protocol) => {
      const { server, client } = connect({ protocol, resumption }, { resumption: { store } });
      for (const one of [client, server]) one.stop();
      return `${client.session.negotiated.protocol} ${client.session.negotiated.resumed}`;
    });
    expect(visits).to.deep.equal(['1.2 false', '1.2 true', '1.3 false', '1.3 true', '1.2 false']);
  });

  describe('with a ticket of 1.3', () => {
    function visit(server, client, store) {
      const pair = world.connect(server, { ...client, resumption: { store } });
      for (const one of [pair.client, pair.server]) one.stop();
      return pair;
    }

    it('lets no anonymous client into a server that has only PSKs', () => {
      const [resumption, store] = [{ ticketKeys: [new Uint8Array(32)] }, memorySessionStore()];
      visit({ ...own(leaf), resumption }, { pin: leaf.pin }, store);
      expect(visit({ ...own(leaf), resumption }, { pin: leaf.pin }, store).server.session.negotiated.resumed)
        .to.be.true;
      expect(visit({ psk: PSK, resumption }, { pin: leaf.pin }, store).server.sessions).to.be.empty;
    });

    it('does not take a stale one for the name of a PSK', () => {
      const [psk, store] = [sinon.stub().returns(PSK.key), memorySessionStore()];
      visit({ ...own(leaf), psk }, { pin: leaf.pin }, store);
      const { client } = visit({ ...own(leaf), psk }, { pin: leaf.pin }, store);
      expect([client.session.negotiated.resumed, psk.callCount]).to.deep.equal([false, 0]);
    });

    it('is not forgotten for a wrong binder', () => {
      const [kept, store] = [memorySessionStore(), memorySessionStore()];
      const server = { ...own(leaf), resumption: { store: kept, tickets: false } };
      visit(server, { pin: leaf.pin }, store);
      const forget = sinon.spy(kept, 'delete');
      rogue('client', alter('client_hello', flipLastBit));
      expect([
        visit(server, { pin: leaf.pin }, store).server.failures[0].code,
        forget.callCount,
      ]).to.deep.equal(['key_mismatch', 0]);
    });
  });

  describe('by other options', () => {
    const CASES = {
      'ciphers of 1.2': [{ ciphers: ['TLS_PSK_WITH_AES_128_CCM_8'] }, '1.2'],
      'ciphers of 1.3': [{ ciphers: ['TLS_AES_128_CCM_SHA256'] }, '1.3'],
      'the hybrid group alone': [{ groups: [x25519mlkem768] }, '1.3'],
      'an empty PSK identity': [{ psk: { ...PSK, identity: '' } }, '1.2'],
    };
    for (const [what, [options, protocol]] of Object.entries(CASES)) {
      it(`is ${protocol} with ${what}`, () => {
        expect(connect({ psk: () => PSK.key }, options).client.session.negotiated.protocol).to.equal(
          protocol,
        );
      });
    }

    it('is 1.2 with out-of-band keys, which 1.3 alone refuses', () => {
      const [server, client] = [{ ...own(leaf), outOfBand: true }, { outOfBand: { keys: spkiOf(leaf) } }];
      expect(world.connect(server, client).client.session.negotiated.protocol).to.equal('1.2');
      expect(() => dtlsClient({ ...client, protocol: '1.3' })).to.throw(
        '"outOfBand" is specified only for 1.2',
      );
      expect(() => dtlsServer({ ...server, protocol: '1.3' })).to.throw(
        '"outOfBand" is specified only for 1.2',
      );
    });

    it('is 1.2 on SCTP, which 1.3 alone refuses', () => {
      expect(new Connections('sctp', 10, 'both').connect().client.session.negotiated.protocol).to.equal(
        '1.2',
      );
      for (const { error } of Object.values(new Connections('sctp', 10, '1.3').connect())) {
        expect(error.message).to.contain('SCTP is specified only for 1.2');
      }
    });

    it('names an option that leaves no version', () => {
      const WRONG = [
        [{ protocol: 1.3 }, 'protocol'],
        [{ protocol: '1.3', ciphers: ['TLS_PSK_WITH_AES_128_CCM_8'] }, 'ciphers'],
        [{ ciphers: ['TLS_AES_256_GCM_SHA384'] }, 'ciphers'],
        [{ protocol: '1.2', groups: ['x25519mlkem768'] }, 'groups'],
        [{ protocol: '1.3', psk: { ...PSK, identity: '' } }, 'psk.identity'],
      ];
      for (const [options, name] of WRONG) {
        expect(() => dtlsClient({ psk: PSK, ...options })).to.throw(`"${name}"`);
      }
    });
  });

  describe('with the hybrid group', () => {
    it('gets it by default, through the retry that the cookie takes anyway', () => {
      const { client } = connect();
      expect(client.session.negotiated.group).to.equal('x25519mlkem768');
      expect(world.packets.filter(carries('client_hello')).map(({ at }) => at)).to.deep.equal([0, 20, 20]);
    });

    it('still reaches a server of 1.2 that cannot reassemble a hello, even over 548 bytes', () => {
      world.link.configure({
        mtu: 548,
        intercept: lose(
          (packet) => carries('client_hello')(packet) && findMessage([packet], 'client_hello').offset > 0,
        ),
      });
      const { client } = connect({ protocol: '1.2' }, { pin: leaf.pin });
      expect([client.session.negotiated.protocol, client.counts.retransmissions]).to.deep.equal(['1.2', 0]);
    });

    it('keeps half hellos from many addresses within the budget, and lets a client in among them', () => {
      const alpn = [...'abcde'].map((letter) => letter.repeat(250));
      world.client({ psk: PSK, protocol: '1.3', alpn }).stop();
      const [half, rest] = world.packets.splice(0);
      world.advance(100);
      const server = world.server({ psk: PSK, limits: { helloFragments: 16 * 1024 } });
      const flood = (first) => {
        for (let port = first; port < first + 500; port++) {
          world.link.inject({ ...half, from: { host: '203.0.113.1', port } });
        }
      };
      flood(1);
      expect(server.counts.drops.overflow).to.be.above(480);
      world.link.inject({ ...rest, from: { host: '203.0.113.1', port: 1 } });
      expect([world.packets.length, server.counts.handshakes]).to.deep.equal([0, 0]);
      const client = world.client({ psk: PSK, protocol: '1.3' });
      world.advance(15);
      flood(1000);
      world.advance(100);
      expect(client.session.negotiated.group).to.equal('x25519mlkem768');
    });
  });

  describe('and its stateless cookie (RFC 9147 §5.1)', () => {
    const hellos = () => world.packets.filter(carries('client_hello'));
    const FAST = { groups: ['x25519'] };

    it('costs the server no state and no hook, and fewer bytes than it got', () => {
      const psk = sinon.stub().returns(PSK.key);
      const server = world.server({ psk });
      world.client();
      world.advance(15);
      const [hello, retry] = world.packets;
      expect(retry.data.length).to.be.below(hello.data.length);
      expect([server.counts.handshakes, psk.callCount]).to.deep.equal([0, 0]);
    });

    it('is taken by another server with the same hooks, which never saw the first hello', () => {
      const cookies = {
        generate: ({ hello }) => hello.subarray(0, 32),
        verify: (cookie, { hello }) => Buffer.from(cookie).equals(hello.subarray(0, 32)),
      };
      const first = world.server({ psk: PSK, cookies });
      const client = world.client();
      world.advance(15);
      first.stop();
      world.server({ psk: PSK, cookies });
      world.advance(100);
      expect(world.echoes(client)).to.be.true;
    });

    it('is limited to three times the hello', () => {
      const cookies = { generate: () => new Uint8Array(255), verify: () => true };
      rogueHello('client', ({ extensions }) => ({
        suites: [0x1301],
        extensions: new Map([
          [SUPPORTED_VERSIONS, extensions.get(SUPPORTED_VERSIONS)],
          [10, extensions.get(10)],
          [51, Uint8Array.of(0, 0)],
        ]),
      }));
      const { server } = connect({ cookies });
      expect([server.failures[0].code, world.packets.filter(fromServer).length]).to.deep.equal([
        'hook_failed',
        0,
      ]);
    });

    for (const [what, at] of Object.entries({ suite: 3, 'hash of the first hello': 10, MAC: -1 })) {
      it(`is refused with illegal_parameter if its ${what} was changed`, () => {
        rogueHello('client', ({ extensions }) => {
          const cookie = extensions.get(COOKIE)?.slice();
          if (cookie) extensions.set(COOKIE, cookie.with(at, cookie.at(at) ^ 2));
        });
        const { server, client } = connect(FAST);
        expect([client.error.alert, server.counts.handshakes, server.sessions.length]).to.deep.equal([
          'illegal_parameter',
          0,
          0,
        ]);
      });
    }

    it('is bound to the address, and expires', () => {
      world.link.configure({ intercept: lose((packet) => fromClient(packet) && hellos().length > 1) });
      const { server, client } = connect(FAST);
      client.stop();
      const second = hellos()[1];
      expect(decodeClientHello(findMessage([second], 'client_hello').bytes).extensions.has(COOKIE)).to.be
        .true;
      world.link.inject({ ...second, from: { ...second.from, port: 9 } });
      world.advance(61_000);
      world.link.inject(second);
      expect(server.failures.map(({ code }) => code)).to.deep.equal([
        'illegal_parameter',
        'illegal_parameter',
      ]);
      expect(server.counts.handshakes).to.equal(0);
    });

    it('is not used after a HelloVerifyRequest', () => {
      const selected = [0, 6, 0, SUPPORTED_VERSIONS, 0, 2, 0xfe, 0xfc];
      rogue(
        'server',
        alter('server_hello', (body) => Uint8Array.of(...body.subarray(0, 34), 0, 0x13, 1, 0, ...selected)),
      );
      expect(connect({ protocol: '1.2' }).client.error.message).to.contain('after a HelloVerifyRequest');
    });
  });
});
