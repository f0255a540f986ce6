import { expect } from 'chai';
import sinon from 'sinon';
import { readWhole } from '../../lib/codec/reader.js';
import { decodeClientHello, decodeServerHello } from '../../lib/messages/hello.js';
import { readBlock } from '../../lib/tls13/extensions.js';
import { own, publicKeyOf, spkiOf } from '../support/keys.js';
import { authority, issue } from '../support/pki.js';
import { alter, certificateOf, flipLastBit, rogue, rogueTerm } from '../support/rogue.js';
import { CLASSICAL, inEachVersion } from '../support/versions.js';
import { findMessage } from '../support/wire.js';

const [CLIENT_TYPE, SERVER_TYPE] = [19, 20];
const [X509, RAW] = [0, 2];

const decodeEncrypted = (body) => ({ extensions: readWhole(body, 'EncryptedExtensions', readBlock) });

inEachVersion('raw public keys', ({ World, protocol, pick }) => {
  let ca, gateway, device, stranger;
  before(async () => {
    ca = await authority();
    [gateway, device, stranger] = [await issue(ca), await issue(ca, { keyType: 'ed25519' }), await issue(ca)];
  });
  afterEach(() => sinon.restore());

  const bare = ({ key }, peer) => ({ rawKey: true, key, pin: peer?.pin });

  function connect(serverOptions = bare(gateway, device), clientOptions = bare(device, gateway)) {
    const world = new World();
    const pair = world.connect(serverOptions, { ...CLASSICAL, ...clientOptions });
    const types = (name, decode) =>
      [CLIENT_TYPE, SERVER_TYPE]
        .map((type) => decode(findMessage(world.packets, name).bytes).extensions.get(type))
        .map((data) => data && [...data]);
    const forms = () => [pair.client, pair.server].map(({ session }) => session.peer.identity.type);
    return {
      world,
      ...pair,
      forms,
      offered: () => types('client_hello', decodeClientHello),
      answered: () =>
        types(...pick(['server_hello', decodeServerHello], ['encrypted_extensions', decodeEncrypted])),
    };
  }

  it('authenticates both sides with nothing but keys and pins', () => {
    const { world, server, client, offered, answered } = connect();
    expect(world.echoes(client)).to.be.true;
    expect([offered(), answered()]).to.deep.equal([
      [
        [1, RAW],
        [2, RAW, X509],
      ],
      [[RAW], [RAW]],
    ]);
    expect([...findMessage(world.packets, 'certificate').bytes]).to.deep.equal(
      pick([0, 0, 91, ...spkiOf(gateway)], [0, 0, 0, 96, 0, 0, 91, ...spkiOf(gateway), 0, 0]),
    );
    for (const [{ session }, peer] of [
      [client, gateway],
      [server, device],
    ]) {
      expect(session.peer.identity).to.deep.equal({
        type: 'raw-key',
        publicKey: publicKeyOf(peer),
        pin: peer.pin,
        verifiedBy: ['pin'],
      });
    }
  });

  it("serves the server's alone, and then does not answer the client's types (RFC 7250 §4.2)", () => {
    const { forms, answered } = connect(bare(gateway));
    expect([forms(), answered()]).to.deep.equal([
      ['raw-key', 'anonymous'],
      [undefined, [RAW]],
    ]);
  });

  it('mixes with X.509 in either direction, where a side judges by ca', () => {
    const both = (leaf, trust) => ({ rawKey: true, ...own(leaf), ...trust });
    expect(connect(both(gateway, { ca: ca.cert }), both(device, { pin: gateway.pin })).forms()).to.deep.equal(
      ['raw-key', 'x509'],
    );
    expect(connect(both(gateway, { pin: device.pin }), both(device, { ca: ca.cert })).forms()).to.deep.equal([
      'x509',
      'raw-key',
    ]);
  });

  it('is off by default, and falls back to the same pin in a certificate', () => {
    const plain = (leaf, peer) => ({ ...own(leaf), pin: peer.pin });
    const serverOff = connect(plain(gateway, device), { ...plain(device, gateway), rawKey: true });
    const clientOff = connect({ ...plain(gateway, device), rawKey: true }, plain(device, gateway));
    for (const { forms, answered } of [serverOff, clientOff]) {
      expect([forms(), answered()]).to.deep.equal([
        ['x509', 'x509'],
        [undefined, undefined],
      ]);
    }
  });

  it('sends unsupported_certificate when no type is in common', () => {
    expect(connect(bare(gateway), { pin: gateway.pin }).client.error.alert).to.equal(
      'unsupported_certificate',
    );
    rogueTerm('client', SERVER_TYPE, [1, 1]);
    expect(connect({ ...own(gateway), rawKey: true }).client.error.alert).to.equal('unsupported_certificate');
  });

  it('does not let a raw key past a server that judges by ca', () => {
    const { server } = connect({ ...own(gateway), rawKey: true, ca: ca.cert, verify: () => true });
    expect(server.failures[0].code).to.equal('certificate_required');
  });

  for (const [side, judge, proof] of [
    ['server', 'client', pick('server_key_exchange', 'certificate_verify')],
    ['client', 'server', 'certificate_verify'],
  ]) {
    describe(`judged by the ${judge}`, () => {
      function judged(changes = {}) {
        const options = { server: bare(gateway, device), client: bare(device, gateway) };
        Object.assign(options[judge], changes);
        return connect(options.server, options.client)[judge];
      }

      it('refuses a key that is not pinned', () =>
        expect(judged({ pin: stranger.pin }).failures[0].code).to.equal('pin_mismatch'));

      it('lets a hook alone decide', () => {
        const verify = ({ type }) => type === 'raw-key';
        expect(judged({ pin: undefined, verify }).session.peer.identity.verifiedBy).to.deep.equal(['hook']);
        expect(judged({ pin: undefined, verify: () => false }).failures[0].code).to.equal('peer_rejected');
      });

      it('refuses a spoiled signature', () => {
        rogue(side, alter(proof, flipLastBit));
        expect(judged().failures[0].code).to.equal('bad_signature');
      });

      it('refuses a certificate in place of the key', () => {
        rogue(
          side,
          alter('certificate', () => certificateOf(protocol, [gateway.der])),
        );
        expect(judged().failures[0].code).to.equal('certificate_malformed');
      });

      it('refuses an empty Certificate', () => {
        rogue(
          side,
          alter('certificate', () => certificateOf(protocol, [])),
        );
        expect(judged().failures[0].code).to.equal(
          judge === 'client' ? 'decode_error' : 'certificate_required',
        );
      });
    });
  }

  for (const [what, type, bytes, code] of [
    ['a type of ours that was not offered', CLIENT_TYPE, [X509], 'illegal_parameter'],
    ['an unknown type', SERVER_TYPE, [1], 'illegal_parameter'],
    ['a list of types', SERVER_TYPE, [RAW, X509], 'decode_error'],
  ]) {
    it(`refuses a server that selects ${what}`, () => {
      rogueTerm('server', type, bytes);
      expect(connect().client.error.code).to.equal(code);
    });
  }

  it('keeps both identities through a resumption and a renegotiation', () => {
    const world = new World();
    const server = world.server({ ...bare(gateway, device), renegotiation: true });
    const client = world.reconnecting(bare(device, gateway));
    world.advance(100);
    client.session.close();
    world.advance(100);
    expect(client.session.negotiated.resumed).to.be.true;
    client.session.renegotiate().subscribe();
    world.advance(100);
    for (const end of [server, client]) {
      expect(pick(end.of('renegotiated')[0], end.session.peer).identity).to.deep.equal(
        end.sessions[0].peer.identity,
      );
    }
  });
});
