import { expect } from 'chai';
import sinon from 'sinon';
import { memorySessionStore } from '../../index.js';
import { struct, vector24 } from '../../lib/codec/writer.js';
import { decodeServerHello } from '../../lib/messages/hello.js';
import { own, sha256, publicKeyOf, spkiOf } from '../support/keys.js';
import { authority, issue } from '../support/pki.js';
import { alter, flipLastBit, rogue, rogueExtension } from '../support/rogue.js';
import { carries, findMessage } from '../support/wire.js';
import { PSK, World } from '../support/world.js';

const OOB = 0xff10;

describe('out-of-band public keys', () => {
  let ca, first, second, stranger;
  before(async () => {
    ca = await authority();
    [first, second, stranger] = [await issue(ca), await issue(ca, { keyType: 'rsa' }), await issue(ca)];
  });
  afterEach(() => sinon.restore());

  const knowing = (...leaves) => ({ outOfBand: { keys: leaves.map(spkiOf) } });
  const byHash = (leaf) => [1, ...sha256(spkiOf(leaf))];
  const list = (...entries) => [0, entries.flat().length, ...entries.flat()];

  function connect(clientOptions, serverOptions = {}) {
    const world = new World();
    return {
      world,
      ...world.connect(
        { certificates: [first, second].map(own), outOfBand: true, ...serverOptions },
        clientOptions,
      ),
    };
  }
  const hello = (world, name) => Buffer.from(findMessage(world.packets, name).bytes).toString('hex');
  const hex = (...parts) => Buffer.from(parts.flatMap((part) => [...part])).toString('hex');

  it('lists each key whole or as its SHA-256, and is echoed in the same form, byte for byte', () => {
    const { world } = connect({ outOfBand: { keys: [spkiOf(stranger), { key: first.cert, send: 'key' }] } });
    // A P-256 SubjectPublicKeyInfo takes 0x5b bytes.
    expect(hello(world, 'client_hello')).to.contain(
      `ff10 0081 007f 01${hex(sha256(spkiOf(stranger)))} 00 005b${hex(spkiOf(first))}`.replaceAll(' ', ''),
    );
    expect(hello(world, 'server_hello')).to.contain(
      `ff10 0060 005e 00 005b${hex(spkiOf(first))}`.replaceAll(' ', ''),
    );
    expect(hello(connect(knowing(first)).world, 'server_hello')).to.contain(
      `ff10 0023 0021 01${first.pin}`.replaceAll(' ', ''),
    );
  });

  const echoIn = (world) =>
    decodeServerHello(findMessage(world.packets, 'server_hello').bytes).extensions.get(OOB);

  it('echoes one key where it holds two of the list, and leaves the extension out where it holds none', () => {
    expect([...echoIn(connect(knowing(first, second)).world)]).to.deep.equal(list(byHash(first)));
    expect(echoIn(connect({ ...knowing(stranger), ca: ca.cert }).world)).to.be.undefined;
  });

  it('fails at Finished if the path changes an entry that the server does not pick', () => {
    const unpicked = sha256(spkiOf(stranger));
    const world = new World({
      intercept({ data }) {
        const at = Buffer.from(data).indexOf(unpicked);
        return [at < 0 ? data : Uint8Array.from(data).with(at, data[at] ^ 1)];
      },
    });
    const { server, client } = world.connect({ ...own(first), outOfBand: true }, knowing(stranger, first));
    world.advance(100_000);
    expect(world.packets.filter(carries('finished'))).to.not.be.empty;
    expect([server.sessions, client.sessions, server.failures[0].code]).to.deep.equal([
      [],
      [],
      'key_mismatch',
    ]);
  });

  it('needs no Certificate message, and picks the one of several keys that the client knows', () => {
    for (const leaf of [first, second]) {
      const { world, client } = connect(knowing(stranger, leaf));
      expect(world.echoes(client)).to.be.true;
      expect(world.packets.filter(carries('certificate'))).to.be.empty;
      expect(client.session.peer.identity).to.deep.equal({
        type: 'raw-key',
        publicKey: publicKeyOf(leaf),
        pin: leaf.pin,
        verifiedBy: ['out-of-band'],
      });
    }
  });

  it('serves from a bare key, and can still ask for a certificate', () => {
    const { server } = connect(
      { ...knowing(first), ...own(stranger) },
      { certificates: [{ key: first.key }], ca: ca.cert },
    );
    expect(server.session.peer.identity.pin).to.equal(stranger.pin);
  });

  it('is off by default on both sides', () => {
    expect(hello(connect({ ca: ca.cert }).world, 'client_hello')).to.not.contain('ff100');
    expect(connect(knowing(first), { outOfBand: undefined }).client.error.code).to.equal('no_known_key');
  });

  it('takes another code point', () => {
    const at = (extensionType) =>
      connect({ outOfBand: { keys: first.cert, extensionType } }, { outOfBand: { extensionType: 0xff42 } });
    expect(hello(at(0xff42).world, 'server_hello')).to.contain(`ff420023002101${first.pin}`);
    expect(at(undefined).client.error.code).to.equal('no_known_key');
  });

  describe('without an echo', () => {
    it('aborts if it has no other way to verify', () => {
      const { server, client } = connect(knowing(stranger));
      expect(client.error.message).to.match(/none of our out-of-band keys.*ca or pin/);
      expect(server.failures[0].alert).to.equal('handshake_failure');
    });

    it('does not take a verify hook for a way to verify a certificate', () => {
      expect(connect({ ...knowing(stranger), verify: () => true }).client.error.code).to.equal(
        'no_known_key',
      );
    });

    it('falls back to X.509, with all its checks', () => {
      expect(connect({ ...knowing(stranger), ca: ca.cert }).client.session.peer.identity).to.deep.include({
        type: 'x509',
        verifiedBy: ['ca'],
      });
      expect(connect({ ...knowing(stranger), pin: stranger.pin }).client.error.code).to.equal('pin_mismatch');
    });

    it('is refused by a server that has no certificate to fall back to', () => {
      const { server } = connect(
        { ...knowing(stranger), ca: ca.cert },
        { certificates: [{ key: first.key }] },
      );
      expect(server.failures[0].alert).to.equal('unsupported_certificate');
    });
  });

  const echoes = {
    'a key that was not offered': [() => list(byHash(stranger)), 'illegal_parameter'],
    'our key in the other form': [() => list([0, 0, 91, ...spkiOf(first)]), 'illegal_parameter'],
    'two entries': [() => list(byHash(first), byHash(second)), 'illegal_parameter'],
    'an unknown identifier type': [() => list(byHash(first).with(0, 2)), 'illegal_parameter'],
    'an empty list': [() => list(), 'decode_error'],
    'a hash with a length prefix': [() => list([1, 32, ...sha256(spkiOf(first))]), undefined],
  };
  for (const [what, [bytes, code]] of Object.entries(echoes)) {
    it(`is fatal for an echo of ${what}, even with a fallback`, () => {
      rogueExtension('server', OOB, bytes());
      const { client } = connect({ ...knowing(first, second), ca: ca.cert });
      // What the spare byte of a prefixed hash is taken for depends on the key.
      expect(client.error.alert).to.be.oneOf(code ? [code] : ['illegal_parameter', 'decode_error']);
    });
  }

  it('is fatal for a client whose list is empty', () => {
    rogueExtension('client', OOB, list());
    expect(connect(knowing(first)).server.failures[0].code).to.equal('decode_error');
  });

  it('refuses a server that echoes a key and signs with another, whatever certificate it shows', () => {
    rogueExtension('server', OOB, list(byHash(stranger)));
    expect(connect({ ...knowing(stranger), ca: ca.cert }).client.error.code).to.equal('bad_signature');
  });

  it('refuses a spoiled signature', () => {
    rogue('server', alter('server_key_exchange', flipLastBit));
    expect(connect(knowing(first)).client.error.code).to.equal('bad_signature');
  });

  for (const [count, outcome] of [
    [1, undefined],
    [2, 'unexpected_message'],
  ]) {
    it(`${outcome ? 'refuses' : 'passes over'} ${count} Certificate after an echo`, () => {
      const certificate = ['certificate', struct(vector24(vector24(stranger.der)))];
      rogue('server', (name, body) =>
        name === 'server_key_exchange'
          ? [...new Array(count).fill(certificate), [name, body]]
          : [[name, body]],
      );
      const { client } = connect(knowing(first));
      expect([client.error?.code, client.session?.peer.identity.pin]).to.deep.equal([
        outcome,
        outcome ? undefined : first.pin,
      ]);
    });
  }

  it('refuses an echo with a PSK suite', () => {
    rogueExtension('server', OOB, list(byHash(first)));
    expect(connect({ ...knowing(first), psk: PSK }, { psk: PSK }).client.error.code).to.equal(
      'illegal_parameter',
    );
  });

  it('still lets the verify hook say no', () => {
    expect(connect({ ...knowing(first), verify: () => false }).client.error.code).to.equal('peer_rejected');
  });

  describe('on resumption', () => {
    function again(before, options) {
      const resumption = { store: memorySessionStore() };
      const { world, client } = connect({ ...knowing(first), resumption });
      world.packets.length = 0;
      before();
      const next = world.client({ ...options, resumption });
      world.advance(100);
      return { world, client, next };
    }

    it('is still offered, is not echoed, and the identity carries over', () => {
      const { world, client, next } = again(() => undefined, knowing(first));
      expect(next.session.negotiated.resumed).to.be.true;
      expect(hello(world, 'client_hello')).to.contain(first.pin);
      expect(hello(world, 'server_hello')).to.not.contain(first.pin);
      expect(next.session.peer.identity).to.deep.equal(client.session.peer.identity);
    });

    it('is ignored by the server, whatever it holds', () => {
      for (const bytes of [list(byHash(stranger)), list()]) {
        const { world, next } = again(() => rogueExtension('client', OOB, bytes), knowing(first));
        expect([next.session.negotiated.resumed, echoIn(world)]).to.deep.equal([true, undefined]);
        sinon.restore();
      }
    });

    it('refuses an echo', () => {
      expect(
        again(() => rogueExtension('server', OOB, list(byHash(first))), knowing(first)).next.error.code,
      ).to.equal('illegal_parameter');
    });

    it('does not carry over a key that is no longer trusted', () => {
      expect(again(() => undefined, knowing(stranger)).next.error.code).to.equal('no_known_key');
      expect(again(() => undefined, { pin: stranger.pin }).next.error.code).to.equal('pin_mismatch');
    });
  });
});
