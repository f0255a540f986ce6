import { expect } from 'chai';
import { NEVER, Subject } from 'rxjs';
import sinon from 'sinon';
import { portableCrypto } from '../../index.js';
import { nativeCrypto } from '../../lib/crypto/native/index.js';
import { browserCrypto } from '../../lib/crypto/portable/browser.js';
import { DTLS } from '../../lib/messages/dialect.js';
import { encryptThenMac } from '../../lib/messages/extensions.js';
import { decodeClientHello } from '../../lib/messages/hello.js';
import { OPT_IN_SUITES } from '../../lib/messages/suites.js';
import { tunedCrypto } from '../../lib/platform/node.js';
import { TLS } from '../../lib/stream/dialect.js';
import { HAS_TUNED_PATH } from '../lib/foreign/support.js';
import { Connections } from '../support/connections.js';
import { own } from '../support/keys.js';
import { authority, issue } from '../support/pki.js';
import { flipLastBit, rogueHello } from '../support/rogue.js';
import { CLASSICAL } from '../support/versions.js';
import { findMessage, fromClient } from '../support/wire.js';
import { PSK, World } from '../support/world.js';
import { KEY, storeInMemory } from './handover-support.js';

const leaf = await issue(await authority());

/** Each suite, and each CBC suite once more with a client that lacks Encrypt-then-MAC. */
const CASES = OPT_IN_SUITES.flatMap((suite) =>
  (suite.cipher === 'aes-128-cbc' ? [true, false] : [undefined]).map((hasEtm) => ({ ...suite, hasEtm })),
);

describe('the suites that are off until ciphers names them', () => {
  afterEach(() => sinon.restore());

  it('are not in a hello by default, and nor is Encrypt-then-MAC', () => {
    const world = new World({ protocol: 'both' });
    world.client({ psk: PSK, pin: leaf.pin, ...CLASSICAL });
    const { suites, extensions } = decodeClientHello(findMessage(world.packets, 'client_hello').bytes);
    expect(suites).to.have.length(22);
    expect(OPT_IN_SUITES.filter(({ id }) => suites.includes(id))).to.be.empty;
    expect(extensions.has(encryptThenMac.type)).to.be.false;
  });

  for (const { name, protocol, keyExchange, hasEtm } of CASES) {
    describe(hasEtm === false ? `${name} without Encrypt-then-MAC` : name, () => {
      const [serverKeys, clientKeys] =
        keyExchange === 'ecdhe_ecdsa' ? [own(leaf), { pin: leaf.pin }] : [{ psk: PSK }, { psk: PSK }];
      const named = { ...CLASSICAL, ciphers: [name] };
      const optionsWith = (both = {}) =>
        [serverKeys, clientKeys].map((keys) => ({ ...keys, ...named, ...both }));
      function prepareClient(dialect = DTLS) {
        sinon.restore();
        if (hasEtm !== false) return;
        rogueHello('client', ({ extensions }) => void extensions.delete(encryptThenMac.type), dialect);
      }
      beforeEach(() => prepareClient());

      function expectAgreed(...ends) {
        for (const { session } of ends) {
          expect([session.negotiated.cipher, session.negotiated.encryptThenMac]).to.deep.equal([
            name,
            hasEtm,
          ]);
        }
      }

      it('is refused by a server that does not name it', () => {
        const { server } = new World({ protocol }).connect(serverKeys, optionsWith()[1]);
        expect(server.failures[0].code).to.equal('no_common_suite');
      });

      const providers = {
        portable: portableCrypto,
        browser: browserCrypto,
        ...(HAS_TUNED_PATH && { tuned: tunedCrypto }),
      };
      for (const [provider, make] of Object.entries(providers)) {
        it(`carries messages of every small size between the ${provider} provider and the native one`, async () => {
          const world = new World({ protocol });
          const [serverOptions, clientOptions] = optionsWith();
          const server = world.server({ ...serverOptions, crypto: nativeCrypto() });
          const client = world.client({ ...clientOptions, crypto: make() });
          await world.until(() => (client.session && server.session) ?? client.error);
          const messages = Array.from({ length: 34 }, (_, length) => 'x'.repeat(length));
          for (const message of messages) client.session.send(message);
          world.advance(100);
          expect(client.received).to.deep.equal(messages);
          expectAgreed(server, client);
        });
      }

      it('carries a long stream over TLS, and ends it at a changed record', () => {
        prepareClient(TLS);
        const network = new Connections('tcp', 10, protocol);
        const { server, client } = network.connect(...optionsWith());
        client.session.send('x'.repeat(40_000));
        network.advance(100);
        expect(server.received.map(({ length }) => length)).to.deep.equal([16_384, 16_384, 7232]);
        expectAgreed(server, client);
        network.ends.client.intercept = (sent) => [{ ...sent, data: flipLastBit(sent.data) }];
        client.session.send('changed');
        network.advance(100);
        expect(server.closings[0].error).to.include({ code: 'bad_record', alert: 'bad_record_mac' });
      });

      for (const [means, tickets] of Object.entries({ ticket: true, ID: false })) {
        it(`resumes by ${means}`, () => {
          const world = new World({ protocol });
          const [serverOptions, clientOptions] = optionsWith();
          const server = world.server({ ...serverOptions, resumption: { tickets } });
          const client = world.reconnecting(clientOptions);
          world.advance(200);
          client.session.close();
          world.advance(200);
          expect([client.session.negotiated.resumed, world.echoes(client)]).to.deep.equal([true, true]);
          expectAgreed(server, client);
        });
      }

      it('changes its keys, and is then handed over with its Connection ID', () => {
        const [world, store, when] = [new World({ protocol }), storeInMemory(), new Subject()];
        const [options, clientOptions] = optionsWith({ connectionId: { length: 4 }, renegotiation: true });
        const serving = (when) => ({ ...options, handover: { keys: [KEY], store, when } });
        const { server, client } = world.connect(serving(when), clientOptions);
        client.session.renegotiate().subscribe();
        world.advance(200);
        expect([client.of('renegotiated').length, world.echoes(client)]).to.deep.equal([1, true]);
        when.next();
        world.advance(0);
        const next = world.server(serving(NEVER));
        expect(world.echoes(client)).to.be.true;
        expect(next.session.negotiated).to.deep.equal(server.session.negotiated);
        expectAgreed(next, client);
      });

      it('has a maxMessageSize that fits the MTU, where a byte more does not', () => {
        for (const both of [
          { mtu: 300 },
          { mtu: 301 },
          { mtu: 316 },
          { mtu: 309, connectionId: { length: 7 } },
        ]) {
          const world = new World({ protocol });
          const { client } = world.connect(...optionsWith(both));
          expect(Math.max(...world.packets.map(({ data }) => data.length))).to.be.at.most(both.mtu);
          const [fitting, larger] = [0, 1].map((more) => {
            client.session.send(new Uint8Array(client.session.maxMessageSize + more));
            return world.packets.at(-1).data.length;
          });
          expect([fitting <= both.mtu, larger > both.mtu]).to.deep.equal([true, true]);
        }
      });

      it('finds the largest datagram that it can send on a path', () => {
        for (const mtu of [777, 1200, 1373]) {
          const world = new World({ protocol, mtu });
          const [serverOptions, clientOptions] = optionsWith({ mtu: 700 });
          const { server, client } = world.connect(serverOptions, { ...clientOptions, pathMtu: true });
          world.advance(40_000);
          const [{ size, maxMessageSize }] = client.of('mtu');
          client.session.send(new Uint8Array(maxMessageSize + 1));
          client.session.send(new Uint8Array(maxMessageSize));
          expect(world.packets.at(-1).data).to.have.length(size);
          world.advance(100);
          expect(server.received.map(({ length }) => length)).to.deep.equal([maxMessageSize]);
        }
      });

      it("keeps to the peer's record size limit, which does not count CBC's padding (RFC 8449 §4)", () => {
        const world = new World({ protocol });
        const { server, client } = world.connect(...optionsWith({ recordSizeLimit: 256 }));
        const limit = protocol === '1.3' ? 255 : 256;
        expect(() => client.session.send(new Uint8Array(limit + 1))).to.throw('too large');
        client.session.send(new Uint8Array(limit));
        world.advance(100);
        expect(server.received.map(({ length }) => length)).to.deep.equal([limit]);
      });
    });
  }
});

describe('TLS_AES_128_CCM_8_SHA256 over DTLS', () => {
  it('does not read again under a key that it has given up, when its other keys change', () => {
    const options = { psk: PSK, ...CLASSICAL, ciphers: ['TLS_AES_128_CCM_8_SHA256'], heartbeat: false };
    const world = new World({ protocol: '1.3' });
    const { server, client } = world.connect(options, options);
    world.advance(100_000);
    client.session.send('once');
    const packet = world.packets.findLast(fromClient);
    for (const next of ['under the new key', 'still there']) {
      world.advance(100);
      for (let count = 0; count < 32; count++) {
        world.link.inject({ ...packet, data: flipLastBit(packet.data) });
      }
      world.advance(100);
      client.session.send(next);
    }
    // The keys of the handshake expire meanwhile.
    world.advance(141_000);
    world.link.inject(packet);
    world.advance(100);
    expect(server.received).to.deep.equal(['once', 'under the new key', 'still there']);
  });

  const options = { psk: PSK, ...CLASSICAL, ciphers: ['TLS_AES_128_CCM_8_SHA256'] };
  let world, server, client;
  beforeEach(() => {
    world = new World({ protocol: '1.3' });
    ({ server, client } = world.connect(options, options));
  });

  function forge(count) {
    const packet = world.packets.findLast(fromClient);
    for (let i = 0; i < count; i++) world.link.inject({ ...packet, data: flipLastBit(packet.data) });
  }

  it('pads short content to the 16 bytes that hide its number, and no other (RFC 9147 §4.2.3)', () => {
    const sizes = [0, 6, 7, 8].map((length) => {
      client.session.send(new Uint8Array(length));
      return world.packets.at(-1).data.length - 5;
    });
    expect(sizes).to.deep.equal([16, 16, 16, 17]);
  });

  it('bears 64 forged records under a key, each of which is tried twice (RFC 9147 §B.3)', () => {
    forge(63);
    expect(server.session.isOpen).to.be.true;
    forge(1);
    expect(server.closings[0].error.code).to.equal('key_exhausted');
  });

  it('has the peer change its keys after half of them, so that a slow attack ends nothing', () => {
    for (let round = 0; round < 4; round++) {
      forge(40);
      world.advance(100);
      expect(world.echoes(client)).to.be.true;
    }
    expect(server.counts.drops.forged).to.equal(160);
  });
});
