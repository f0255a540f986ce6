import { expect } from 'chai';
import { of } from 'rxjs';
import sinon from 'sinon';
import { memoryOriginStore, memorySessionStore } from '../../index.js';
import { struct, vector16, vector8 } from '../../lib/codec/writer.js';
import { decodeServerHello } from '../../lib/messages/hello.js';
import { holds, own } from '../support/keys.js';
import { authority, issue, x509 } from '../support/pki.js';
import { alter, certificateOf, flipLastBit, rogue, rogueTerm } from '../support/rogue.js';
import { CLASSICAL, inEachVersion } from '../support/versions.js';
import { carries, findMessage, fromClient, lose, recordsOf } from '../support/wire.js';

const OB_CERT = 0xff0f;
const ORIGIN = 'https://localhost:5684';
const DAY = 86_400_000;

inEachVersion('origin-bound certificates', ({ World, protocol, pick, only12, only13 }) => {
  const ANSWER = pick('server_hello', 'encrypted_extensions');
  let ca, gateway, world, store;
  before(async () => {
    ca = await authority();
    gateway = await issue(ca, { names: ['localhost', 'other.example', '::1'] });
  });
  beforeEach(() => ([world, store] = [new World(), memoryOriginStore()]));
  afterEach(() => sinon.restore());

  const serve = (options = {}) =>
    world.server({ ...own(gateway), originBound: true, heartbeat: false, ...options });
  const dial = ({ originBound, ...options } = {}) =>
    world.client({ pin: gateway.pin, ...CLASSICAL, ...options, originBound: { store, ...originBound } });

  /** One connection, to its outcome on the server. */
  async function visit(server, clientOptions = undefined, start = dial) {
    const [sessions, failures] = [server.sessions.length, server.failures.length];
    const client = start(clientOptions);
    await world.until(() => server.sessions.length > sessions || server.failures.length > failures);
    world.advance(50);
    const session = server.sessions[sessions];
    return { client, session, identity: session?.peer.identity, error: server.failures[failures] };
  }

  it('is ff 0f 00 00 in both hellos, and in neither by default', async () => {
    const server = serve({ clientAuth: 'optional' });
    const said = () =>
      ['client_hello', ANSWER].map((name) =>
        Buffer.from(findMessage(world.packets, name).bytes)
          .subarray(name === 'encrypted_extensions' ? 0 : 34)
          .includes('ff0f0000', 'hex'),
      );
    await visit(server);
    expect(said()).to.deep.equal([true, true]);
    world.packets.length = 0;
    const { identity } = await visit(server, { pin: gateway.pin }, (options) => world.client(options));
    expect([said(), identity.type]).to.deep.equal([[false, false], 'anonymous']);
  });

  describe('on the client', () => {
    it('makes one on demand, for a year, and gives the server an identifier', async () => {
      const { client, identity } = await visit(serve());
      expect(world.echoes(client)).to.be.true;
      const { certificate, ...rest } = identity;
      expect(rest).to.deep.include({ type: 'origin-bound', origin: ORIGIN, verifiedBy: ['origin'] });
      expect(rest.pin).to.match(/^[0-9a-f]{64}$/);
      expect(certificate).to.include({ subject: 'CN=anonymous.invalid', issuer: 'CN=anonymous.invalid' });
      expect(certificate.notAfter - certificate.notBefore).to.equal(365 * DAY);
    });

    it('makes none for a server that does not know the extension, even if it asks for a certificate', async () => {
      const { identity } = await visit(serve({ originBound: false, ca: ca.cert, clientAuth: 'optional' }));
      expect([identity.type, store.get(ORIGIN, 0)]).to.deep.equal(['anonymous', []]);
    });

    it('makes none for a server that it cannot verify', async () => {
      await visit(serve(), { pin: '00'.repeat(32) });
      expect(store.get(ORIGIN, 0)).to.be.empty;
    });

    it('reuses it until notAfter, and then rotates to a new key', async () => {
      const server = serve();
      const options = { originBound: { lifetime: 30 * DAY } };
      const { pin, certificate } = (await visit(server, options)).identity;
      world.advance(certificate.notAfter - world.clock.now() - 1000);
      expect((await visit(server, options)).identity.pin).to.equal(pin);
      world.advance(1000);
      expect((await visit(server, options)).identity.pin).to.not.equal(pin);
      expect(store.get(ORIGIN, 0)).to.have.length(1);
    });

    it('does not use one past notAfter that a store still gives it', async () => {
      const server = serve();
      const { pin, certificate } = (await visit(server)).identity;
      const held = store.get(ORIGIN, 0);
      world.advance(certificate.notAfter - world.clock.now());
      const careless = { ...store, get: () => held };
      expect((await visit(server, { originBound: { store: careless } })).identity.pin).to.not.equal(pin);
    });

    it('needs only get and add of a store', async () => {
      const { get, add } = store;
      const { identity } = await visit(serve(), { originBound: { store: { get, add } } });
      expect(identity).to.include({ type: 'origin-bound', origin: ORIGIN });
    });

    it('has another key for each origin, and forgets one origin or all', async () => {
      const server = serve();
      const pins = async () => [
        (await visit(server)).identity.pin,
        (await visit(server, { servername: 'other.example' })).identity.pin,
      ];
      const [a, b] = await pins();
      store.delete(ORIGIN);
      const [c, d] = await pins();
      store.clear();
      const [e, f] = await pins();
      expect(d).to.equal(b);
      expect(new Set([a, b, c, e, f]).size).to.equal(5);
    });

    it('resumes as the same client, but not once it has forgotten', async () => {
      const server = serve();
      const options = { resumption: { store: memorySessionStore() } };
      const [first, second] = [await visit(server, options), await visit(server, options)];
      expect(second.session.negotiated.resumed).to.be.true;
      expect(second.identity).to.deep.equal(first.identity);
      store.delete(ORIGIN);
      world.packets.length = 0;
      const third = await visit(server, options);
      expect(third.session.negotiated.resumed).to.be.false;
      expect(third.identity.pin).to.not.equal(first.identity.pin);
    });

    it('does not resume as one that it forgot in the middle of a handshake', async () => {
      const server = serve({ verify: () => (store.clear(), true) });
      const options = { resumption: { store: memorySessionStore() } };
      const [first, second] = [await visit(server, options), await visit(server, options)];
      expect(second.identity.pin).to.not.equal(first.identity.pin);
    });

    for (const resumed of [false, true]) {
      only12.it(
        `shows no second one on a ${resumed ? 'resumed' : 'new'} connection whose first it has forgotten`,
        async () => {
          const server = serve({ renegotiation: { minInterval: 0 } });
          const options = { resumption: { store: memorySessionStore() } };
          if (resumed) await visit(server, options);
          const { client } = await visit(server, options);
          for (const forgets of [false, true]) {
            if (forgets) store.clear();
            client.session.renegotiate().subscribe({ error: () => undefined });
            world.advance(100);
          }
          expect(server.of('renegotiated')).to.have.length(1);
          expect([server.closings[0].error.code, store.get(ORIGIN, 0)]).to.deep.equal([
            'certificate_required',
            [],
          ]);
        },
      );
    }

    it('does not send what a store keeps in its place for another origin', async () => {
      const server = serve();
      await visit(server, { servername: 'other.example' });
      const careless = { ...store, add: () => store.get('https://other.example:5684', 0)[0] };
      expect((await visit(server, { originBound: { store: careless } })).client.error.code).to.equal(
        'store_failed',
      );
    });

    it('makes one certificate for connections that race', async () => {
      const generateKey = sinon.spy(crypto.subtle, 'generateKey');
      const server = serve();
      [dial, dial, dial].forEach((start) => start());
      await world.until(() => server.sessions.length === 3);
      expect(new Set(server.sessions.map(({ peer }) => peer.identity.pin)).size).to.equal(1);
      expect(generateKey.callCount).to.equal(1);
    });

    it('keeps one in memory by default, across reconnections', async () => {
      const server = serve({ resumption: false });
      const client = world.reconnecting({ pin: gateway.pin, originBound: true });
      await world.until(() => client.session);
      client.session.close();
      world.advance(100);
      expect(server.sessions.map(({ peer }) => peer.identity.pin)).to.deep.equal(
        new Array(2).fill(server.session.peer.identity.pin),
      );
    });

    const asking = (types, schemes, authorities = []) =>
      rogue(
        'server',
        alter('certificate_request', () =>
          pick(
            struct(vector8(types), vector16(schemes), vector16(authorities)),
            struct(
              vector8(),
              vector16(0, 13, vector16(vector16(schemes)), 0, 47, vector16(vector16(authorities))),
            ),
          ),
        ),
      );

    it('makes the type that is asked for, one of each, and ignores certificate_authorities', async () => {
      const server = serve();
      const ecdsa = (await visit(server)).identity;
      asking([1], [8, 4], [vector16(new Uint8Array(ca.subject.toArrayBuffer()))]);
      const rsa = (await visit(server)).identity;
      expect([ecdsa, rsa].map(({ certificate }) => certificate.publicKey.type)).to.deep.equal([
        'p256',
        'rsa',
      ]);
      expect(store.get(ORIGIN, 0)).to.have.length(2);
    });

    only12.it('goes by certificate_types where the signature algorithms would allow either key', async () => {
      const server = serve();
      await visit(server);
      asking([1], [4, 3, 8, 4]);
      expect((await visit(server)).identity.certificate.publicKey.type).to.equal('rsa');
    });

    describe('with a store that keeps CryptoKeys', () => {
      let held;
      beforeEach(() => {
        held = [];
        store = { ...store, keepsCryptoKeys: true, get: () => held, add: (one) => (held.push(one), one) };
      });

      for (const [kind, types, schemes] of [
        ['p256', [64], [4, 3]],
        ['p256', [64], pick([6, 3], [6, 3, 4, 3])],
        ['rsa', [1], [4, 1, 8, 5, 8, 4]],
      ]) {
        it(`signs with a ${kind} key that was never extractable, when asked for ${schemes}`, async () => {
          const generateKey = sinon.spy(crypto.subtle, 'generateKey');
          asking(types, schemes);
          expect((await visit(serve())).identity.certificate.publicKey.type).to.equal(kind);
          expect(held[0].key).to.equal((await generateKey.firstCall.returnValue).privateKey);
          expect(held[0].key.extractable).to.be.false;
        });
      }

      it('says so if the server wants of an RSA key what it cannot do', async () => {
        asking([1], [8, 5]);
        const { client } = await visit(serve());
        expect(client.error.message).to.match(/only with rsa-pss and sha256.*wants rsa-pss and sha384/);
      });
    });

    it('sends an empty list only if it cannot make that type', async () => {
      asking([2], [4, 2]);
      expect((await visit(serve())).error.code).to.equal('certificate_required');
    });

    it('fails, and does not become someone new, if its store does', async () => {
      const { client } = await visit(serve(), {
        resumption: false,
        originBound: { store: { ...store, get: sinon.stub().throws(new Error('disk gone')) } },
      });
      expect(client.error.message).to.match(/originBound.store.*disk gone/);
    });

    it('does not use what a store gives it for another origin', async () => {
      const server = serve();
      await visit(server, { servername: 'other.example' });
      const careless = { ...store, get: (_, now) => of(store.get('https://other.example:5684', now)) };
      expect((await visit(server, { originBound: { store: careless } })).identity.origin).to.equal(ORIGIN);
    });
  });

  describe('on the server', () => {
    const extension = (origin, critical = true) =>
      new x509.Extension(
        '1.3.6.1.4.1.11129.2.1.6',
        critical,
        Uint8Array.of(0x16, origin.length, ...Buffer.from(origin)),
      );

    /** A client that offers the extension and then shows this certificate, made without our code. */
    async function shown(certificateOptions, { issuer, server, client } = {}) {
      const leaf = await issue(issuer, { names: [], ...certificateOptions });
      const planted = {
        ...store,
        get: (origin) => [
          { origin, keyType: 'p256', notAfter: Infinity, cert: leaf.der, key: Buffer.from(leaf.key) },
        ],
      };
      const serving = serve(server);
      const { identity, error } = await visit(serving, { ...client, originBound: { store: planted } });
      serving.stop();
      return identity?.origin ?? error.code;
    }
    const claiming = (origin, more = {}) => shown({ extensions: [extension(origin)] }, more);

    it('ignores names and dates', async () => {
      world.advance(10_000);
      for (const dates of [{ notAfter: 1000 }, { notBefore: Date.UTC(2090, 0) }]) {
        expect(await shown({ name: 'admin', ...dates, extensions: [extension(ORIGIN)] })).to.equal(ORIGIN);
      }
    });

    it('refuses one that is not self-signed', async () => {
      expect(await claiming(ORIGIN, { issuer: ca })).to.equal('certificate_invalid');
    });

    it('refuses one without the extension, or where it is not critical', async () => {
      expect([await shown({}), await shown({ extensions: [extension(ORIGIN, false)] })]).to.deep.equal([
        'certificate_invalid',
        'certificate_invalid',
      ]);
    });

    const origins = {
      'another scheme': 'http://localhost:5684',
      'another port': 'https://localhost:5685',
      'the default port': 'https://localhost',
      'a host of ours that is not the one in SNI': 'https://other.example:5684',
      'a path': `${ORIGIN}/`,
      'a user name': 'https://x@localhost:5684',
      'a spelling that is no serialisation': 'https://LOCALHOST:5684',
      'the null origin': 'null',
    };
    for (const [what, origin] of Object.entries(origins)) {
      it(`refuses ${what}`, async () => expect(await claiming(origin)).to.equal('origin_mismatch'));
    }

    it('refuses a host that is not its own, although SNI agrees', async () => {
      expect((await visit(serve(), { servername: 'evil.example' })).error.message).to.match(
        /not this server.*originBound.origins/,
      );
    });

    it('refuses a host with a trailing dot', async () => {
      expect(await claiming('https://localhost.:5684', { client: { servername: '192.0.2.1' } })).to.equal(
        'origin_mismatch',
      );
    });

    it('asks a client that was anonymous before, and does not resume it', async () => {
      const options = { resumption: { store: memorySessionStore() } };
      const resumption = { ticketKeys: [new Uint8Array(32)] };
      const before = serve({ resumption, originBound: false });
      await visit(before, options);
      before.stop();
      expect((await visit(serve({ resumption, clientAuth: 'optional' }), options)).identity.type).to.equal(
        'origin-bound',
      );
    });

    only12.it('is asked for as X.509 from a client that also has a raw key (RFC 7250 §4.2)', async () => {
      const { identity } = await visit(serve({ rawKey: true }), { rawKey: true, key: (await issue()).key });
      const { extensions } = decodeServerHello(findMessage(world.packets, 'server_hello').bytes);
      expect([identity.type, ...extensions.get(19)]).to.deep.equal(['origin-bound', 0]);
    });

    it('accepts its own address, and one in its certificate, without SNI', async () => {
      const server = serve();
      const outcomes = [];
      for (const servername of ['192.0.2.1', '0:0:0:0:0:0:0:1', '192.0.2.2']) {
        outcomes.push((await visit(server, { servername })).identity?.origin);
      }
      expect(outcomes).to.deep.equal(['https://192.0.2.1:5684', 'https://[::1]:5684', undefined]);
    });

    it('goes by its configured origins alone, as behind a tunnel', async () => {
      const server = { originBound: { origins: ['https://Public.example:443/'] } };
      expect(
        await claiming('https://public.example', { server, client: { servername: 'public.example' } }),
      ).to.equal('https://public.example');
      expect(await claiming(ORIGIN, { server })).to.equal('origin_mismatch');
      expect(await claiming('https://public.example', { server }), 'against SNI').to.equal('origin_mismatch');
    });

    it("refuses someone else's certificate without its key", async () => {
      const server = serve();
      const { certificate } = (await visit(server)).identity;
      store.clear();
      rogue(
        'client',
        alter('certificate', () => certificateOf(protocol, [certificate.der])),
      );
      expect((await visit(server)).error.code).to.equal('bad_signature');
    });

    it('refuses a spoiled CertificateVerify', async () => {
      rogue('client', alter('certificate_verify', flipLastBit));
      expect((await visit(serve())).error.code).to.equal('bad_signature');
    });

    it('refuses data in the extension, from either side', async () => {
      const server = serve();
      for (const side of ['client', 'server']) {
        rogueTerm(side, OB_CERT, [0]);
        expect((await visit(server)).error.alert).to.equal('decode_error');
        sinon.restore();
      }
    });

    it('refuses a client without the extension, even with a self-signed certificate', async () => {
      const { error } = await visit(
        serve({ verify: () => true }),
        { pin: gateway.pin, ...own(await issue()) },
        (options) => world.client(options),
      );
      expect(error.code).to.equal('certificate_required');
    });

    it('lets the verify hook say no', async () => {
      expect((await visit(serve({ verify: ({ type }) => type !== 'origin-bound' }))).error.code).to.equal(
        'peer_rejected',
      );
    });

    it('does not resume one for an origin that it has given up', async () => {
      const resumption = { ticketKeys: [new Uint8Array(32)] };
      const options = { resumption: { store: memorySessionStore() } };
      const before = serve({ resumption });
      await visit(before, options);
      before.stop();
      const after = serve({ resumption, originBound: { origins: ['https://new.example'] } });
      expect((await visit(after, options)).error.code).to.equal('origin_mismatch');
    });
  });

  for (const encrypted of [false, true]) {
    only13.it(
      `never shows on the wire, needs no renegotiation, and resumes, with encrypted: ${encrypted}`,
      async () => {
        const server = serve({ originBound: { encrypted } });
        const options = { originBound: { encrypted }, resumption: { store: memorySessionStore() } };
        const [first, second] = [await visit(server, options), await visit(server, options)];
        expect(world.echoes(second.client)).to.be.true;
        expect(holds(world.packets, first.identity.certificate.publicKey.raw)).to.be.false;
        expect(world.packets.flatMap(recordsOf).filter(({ epoch }) => epoch > 3)).to.be.empty;
        expect([server.of('renegotiated'), second.session.negotiated.resumed]).to.deep.equal([[], true]);
        expect(second.identity).to.deep.equal(first.identity);
      },
    );
  }

  only12.describe('asked for in a renegotiation', () => {
    const ENCRYPTED = { originBound: { encrypted: true } };

    it('never shows on the wire, where it otherwise does', async () => {
      const plain = serve();
      const { publicKey } = (await visit(plain)).identity.certificate;
      expect(holds(world.packets.splice(0), publicKey.raw)).to.be.true;
      plain.stop();
      const { client, identity } = await visit(serve(ENCRYPTED));
      expect(identity.certificate.publicKey.raw).to.deep.equal(publicKey.raw);
      expect(world.echoes(client)).to.be.true;
      expect(holds(world.packets, publicKey.raw)).to.be.false;
    });

    it('gives both sides the session only afterwards, with the identity and the same keys', async () => {
      const server = serve(ENCRYPTED);
      const client = dial();
      world.advance(75);
      for (const { counts } of [server, client]) expect(counts).to.include({ sessions: 0, handshakes: 1 });
      await world.until(() => client.session);
      expect(server.sessions.map(({ peer }) => peer.identity.type)).to.deep.equal(['origin-bound']);
      const exported = ({ session }) => session.exportKeyingMaterial(16, 'EXPORTER-a');
      expect(exported(client)).to.deep.equal(exported(server));
      expect(server.counts).to.include({ sessions: 1, handshakes: 0 });
    });

    it('reports a client that leaves before it', () => {
      const server = serve(ENCRYPTED);
      const client = dial();
      world.advance(65);
      client.stop();
      world.advance(100);
      expect([server.sessions, server.failures[0].alert]).to.deep.equal([[], 'close_notify']);
    });

    it('is not linked to a ticket from a handshake in the clear', async () => {
      const server = serve({ clientAuth: 'optional' });
      const resumption = { store: memorySessionStore() };
      await visit(server, { resumption });
      expect((await visit(server, { resumption, ...ENCRYPTED })).session.negotiated.resumed).to.be.false;
    });

    it('allows that one renegotiation and no other', async () => {
      const { session } = await visit(serve(ENCRYPTED));
      const refused = sinon.spy();
      session.renegotiate().subscribe({ error: refused });
      world.advance(100);
      expect(refused.firstCall.args[0].code).to.equal('renegotiation_refused');
    });

    it('is not sent in the clear by a client that insists on it', async () => {
      expect((await visit(serve(), ENCRYPTED)).error.code).to.equal('certificate_required');
      expect(store.get(ORIGIN, 0)).to.be.empty;
    });

    it('is not skipped by resuming', async () => {
      const server = serve({ ...ENCRYPTED, clientAuth: 'optional' });
      const options = { resumption: { store: memorySessionStore() } };
      const [first, second] = [await visit(server, options), await visit(server, options)];
      expect(second.identity).to.deep.equal(first.identity).and.include({ type: 'origin-bound' });
    });

    it('completes over 50 seeds of 20% loss', async () => {
      await visit(serve());
      for (let seed = 1; seed <= 50; seed++) {
        world = new World({ seed, loss: 0.2, duplication: 0.1, reordering: 0.3 });
        const retransmission = { limit: 30 };
        const server = serve({ ...ENCRYPTED, retransmission });
        dial({ retransmission });
        world.advance(3_600_000);
        expect(
          server.sessions.map(({ peer }) => peer.identity.type),
          `seed ${seed}`,
        ).to.deep.equal(['origin-bound']);
      }
    });

    for (const [clientAuth, outcome] of [
      ['required', 'certificate_required'],
      ['optional', 'anonymous'],
    ]) {
      it(`ends as ${outcome} if the client never renegotiates and it is ${clientAuth}`, () => {
        const isRenegotiation = (packet) =>
          carries('finished')(packet) && !carries('changeCipherSpec')(packet);
        world.link.configure({ intercept: lose(isRenegotiation) });
        const server = serve({ ...ENCRYPTED, clientAuth });
        dial();
        world.advance(200_000);
        expect(server.failures[0]?.code ?? server.session.peer.identity.type).to.equal(outcome);
        expect([server.counts.handshakes, world.clock.pending]).to.deep.equal([0, 0]);
        expect(world.packets.filter(fromClient).filter(carries('certificate'))).to.be.empty;
      });
    }

    it('refuses a wrong origin there too, with no session', async () => {
      const server = serve(ENCRYPTED);
      const { error, client } = await visit(server, { servername: 'evil.example' });
      expect([error.code, client.error.alert]).to.deep.equal(['origin_mismatch', 'bad_certificate']);
      expect(server.counts).to.include({ sessions: 0, handshakes: 0, established: 0 });
    });
  });
});
