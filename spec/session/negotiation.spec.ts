import { expect } from 'chai';
import sinon from 'sinon';
import { portableCrypto } from '../../index.js';
import { decodeClientHello, decodeServerHello } from '../../lib/messages/hello.js';
import { issue } from '../support/pki.js';
import { rogueExtension, rogueHello } from '../support/rogue.js';
import { findMessage } from '../support/wire.js';
import { PSK, World } from '../support/world.js';

const RENEGOTIATION_INFO = 0xff01;
const EXTENDED_MASTER_SECRET = 23;

describe('negotiation', () => {
  afterEach(() => sinon.restore());

  const serverHello = (world) => findMessage(world.packets, 'server_hello').bytes;

  for (const [what, trailer] of [
    ['no extension block', []],
    ['an empty extension block', [0, 0]],
  ]) {
    it(`field case 10: accepts a PSK hello with ${what}, and sends no extension back`, () => {
      rogueHello('client', () => ({ suites: [0xc0a8], extensions: [], trailer }));
      const world = new World();
      expect(world.echoes(world.connect().client)).to.be.true;
      expect(serverHello(world)).to.have.length(2 + 32 + 1 + 2 + 1);
    });
  }

  describe('field case 11: RFC 5746 signalling', () => {
    it('is offered by the client and answered by the server', () => {
      const world = new World();
      world.connect();
      const hellos = [
        decodeClientHello(findMessage(world.packets, 'client_hello').bytes),
        decodeServerHello(serverHello(world)),
      ];
      for (const { extensions } of hellos) expect([...extensions.get(RENEGOTIATION_INFO)]).to.deep.equal([0]);
    });

    it('is answered when it comes as a cipher suite value', () => {
      rogueHello(
        'client',
        ({ suites, extensions }) => (extensions.delete(RENEGOTIATION_INFO), { suites: [...suites, 0x00ff] }),
      );
      expect(new World().connect().client.session.negotiated.secureRenegotiation).to.be.true;
    });

    it('is not demanded of a peer that has none', () => {
      rogueExtension('client', RENEGOTIATION_INFO);
      const world = new World();
      const { server, client } = world.connect();
      expect(world.echoes(client)).to.be.true;
      for (const { session } of [server, client]) expect(session.negotiated.secureRenegotiation).to.be.false;
    });
  });

  describe('field case 23: a peer with a single suite', () => {
    for (const cipher of ['TLS_PSK_WITH_AES_128_CCM_8', 'TLS_PSK_WITH_AES_128_GCM_SHA256']) {
      for (const [runtime, crypto] of [
        ['Node', undefined],
        ['a runtime without CCM', portableCrypto()],
      ]) {
        it(`reaches ${cipher} in either role with no option, on ${runtime}`, () => {
          const [plain, narrow] = [
            { psk: PSK, crypto },
            { psk: PSK, ciphers: [cipher] },
          ];
          for (const options of [
            [plain, narrow],
            [narrow, plain],
          ]) {
            const world = new World();
            const { client } = world.connect(...options);
            expect(world.echoes(client)).to.be.true;
            expect(client.session.negotiated).to.include({ cipher, group: undefined });
          }
        });
      }
    }

    it('is told, like our own user, that there is no suite in common', () => {
      const { server, client } = new World().connect(
        { psk: PSK, ciphers: ['TLS_PSK_WITH_AES_128_CCM_8'] },
        { psk: PSK, ciphers: ['TLS_PSK_WITH_AES_128_CCM'] },
      );
      expect(server.failures[0].code).to.equal('no_common_suite');
      for (const error of [server.failures[0], client.error]) {
        expect(error.message).to.match(/no cipher suite in common/i);
      }
    });
  });

  it("prefers forward secrecy, the provider's best cipher, and the server's order", () => {
    const cipher = (server, client = {}) =>
      new World().connect({ psk: PSK, ...server }, { psk: PSK, ...client }).client.session.negotiated.cipher;
    const ciphers = ['TLS_PSK_WITH_AES_128_CCM', 'TLS_PSK_WITH_AES_256_GCM_SHA384'];
    expect(cipher({})).to.equal('TLS_ECDHE_PSK_WITH_AES_128_GCM_SHA256');
    expect(cipher({ crypto: portableCrypto() })).to.equal('TLS_ECDHE_PSK_WITH_CHACHA20_POLY1305_SHA256');
    expect(cipher({ ciphers }, { ciphers: ciphers.toReversed() })).to.equal(ciphers[0]);
    expect(cipher({ groups: ['p384'] }, { groups: ['x25519'] })).to.equal('TLS_PSK_WITH_AES_128_GCM_SHA256');
  });

  it("does not send a certificate on a curve that the client's groups rule out (RFC 8422 §5.3)", async () => {
    const { cert, key, pin } = await issue(undefined, { keyType: 'p384' });
    const { server } = new World().connect({ cert, key }, { pin, groups: ['x25519', 'p256'] });
    expect(server.failures[0].message).to.contain("rule out our certificate's key");
  });

  it('answers a client with a newer version and unknown extensions with 1.2', () => {
    rogueHello('client', ({ extensions }) => (extensions.set(0x7a7a, [1, 2, 3]), { version: 0xfefc }));
    expect(new World().connect().client.session.negotiated.protocol).to.equal('1.2');
  });

  describe('of ALPN', () => {
    const connect = (ours, theirs) =>
      new World().connect({ psk: PSK, alpn: ours }, { psk: PSK, alpn: theirs });

    it("takes the server's favourite", () => {
      const { server, client } = connect(['coap', 'mqtt'], ['h3', 'mqtt', 'coap']);
      for (const { session } of [server, client]) expect(session.negotiated.alpn).to.equal('coap');
    });

    it('is left out if either side has none', () => {
      for (const { client } of [connect(['coap'], undefined), connect(undefined, ['coap'])]) {
        expect(client.session.negotiated.alpn).to.be.undefined;
      }
    });

    it('fails with no_application_protocol if they share none', () => {
      expect(connect(['coap'], ['mqtt']).client.error.alert).to.equal('no_application_protocol');
    });
  });

  describe('of keys to export', () => {
    it('gives both sides the same bytes, and others for another label, context or session', () => {
      const { server, client } = new World().connect();
      const hex = ({ session }, ...rest) =>
        Buffer.from(session.exportKeyingMaterial(40, ...rest)).toString('hex');
      const inputs = [
        ['EXPORTER-a'],
        ['EXPORTER-b'],
        ['EXPORTER-a', new Uint8Array(0)],
        ['EXPORTER-a', Uint8Array.of(1)],
      ];
      const outputs = inputs.map((input) => hex(client, ...input));
      expect(inputs.map((input) => hex(server, ...input))).to.deep.equal(outputs);
      expect(new Set([...outputs, hex(new World().connect().client, 'EXPORTER-a')]).size).to.equal(5);
      expect(outputs[0]).to.have.length(80);
    });

    it('refuses the labels of the handshake, and a bad length or context', () => {
      const { session } = new World().connect().client;
      expect(() => session.exportKeyingMaterial(16, 'key expansion')).to.throw('"label"');
      expect(() => session.exportKeyingMaterial(0, 'EXPORTER-a')).to.throw('"length"');
      expect(() => session.exportKeyingMaterial(16, 'EXPORTER-a', 'text')).to.throw('"context"');
    });

    it('connects without the extended master secret, but exports nothing (RFC 7627 §5.4)', () => {
      rogueExtension('client', EXTENDED_MASTER_SECRET);
      const world = new World();
      const { server, client } = world.connect();
      expect(world.echoes(client)).to.be.true;
      expect(() => server.session.exportKeyingMaterial(16, 'EXPORTER-a'))
        .to.throw()
        .with.property('code', 'exporter_unavailable');
    });
  });

  it('writes the same key log line on both sides', () => {
    const keylog = sinon.spy();
    const world = new World();
    world.connect({ psk: PSK, keylog }, { psk: PSK, keylog });
    const random = Buffer.from(
      decodeClientHello(findMessage(world.packets, 'client_hello').bytes).random,
    ).toString('hex');
    expect(keylog.firstCall.args[0]).to.match(new RegExp(`^CLIENT_RANDOM ${random} [0-9a-f]{96}$`));
    expect(keylog.args).to.deep.equal([keylog.firstCall.args, keylog.firstCall.args]);
  });
});
