import { expect } from 'chai';
import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import { of, timer, map } from 'rxjs';
import sinon from 'sinon';
import { dtlsServer, selfSigned } from '../../index.js';
import { struct, vector16, vector8 } from '../../lib/codec/writer.js';
import { observe } from '../support/marbles.js';
import { authority, issue } from '../support/pki.js';
import { alter, rogue, rogueTerm } from '../support/rogue.js';
import { inEachVersion } from '../support/versions.js';
import { findMessage, fromClient } from '../support/wire.js';
import { PSK } from '../support/world.js';

const SIGNATURE_ALGORITHMS = 13;

inEachVersion('identity', ({ World, protocol, pick, only12 }) => {
  afterEach(() => sinon.restore());

  describe('by pre-shared key', () => {
    const identities = {
      empty: [new Uint8Array(0), ''],
      '128 bytes': [new Uint8Array(128).fill(0x61), 'a'.repeat(128)],
      'not UTF-8': [Uint8Array.of(0xff, 0xfe, 0x80), '\udcff\udcfe\udc80'],
      'with a zero byte': [Uint8Array.of(0x61, 0, 0x62), 'a\0b'],
      'with a byte-order mark': [Uint8Array.of(0xef, 0xbb, 0xbf, 0x61), '\ufeffa'],
    };
    for (const [what, [identity, text]] of Object.entries(identities)) {
      // RFC 8446 §4.2.11.
      if (protocol === '1.3' && identity.length === 0) continue;
      it(`field case 21: hands the look-up the exact bytes of an identity that is ${what}`, () => {
        const key = new Uint8Array(64).fill(7);
        const psk = sinon.stub().returns(key);
        const world = new World();
        const { server, client } = world.connect({ psk }, { psk: { identity, key } });
        expect(world.echoes(client)).to.be.true;
        const { address } = server.session.peer;
        expect(psk.args).to.deep.equal([[identity, { text, address, servername: 'localhost' }]]);
        expect(server.session.peer.identity).to.deep.equal({ type: 'psk', bytes: identity, text });
        expect(server.session.peer.name).to.equal(text);
      });
    }

    it('reads a Map at each handshake', () => {
      const world = new World();
      const keys = new Map();
      const { server, client } = world.connect({ psk: keys });
      expect([client.sessions, server.failures[0].code]).to.deep.equal([[], 'unknown_psk_identity']);
      keys.set(PSK.identity, PSK.key);
      const next = world.client();
      world.advance(100);
      expect(world.echoes(next)).to.be.true;
    });

    it('reads a Map of another realm', () => {
      const world = new World();
      const psk = runInNewContext('new Map()').set(PSK.identity, PSK.key);
      expect(world.echoes(world.connect({ psk }).client)).to.be.true;
    });

    it('takes a key from a promise', async () => {
      const world = new World();
      const { client } = world.connect({ psk: async () => PSK.key });
      await world.until(() => client.session);
      expect(world.echoes(client)).to.be.true;
    });

    it('takes a key from an Observable that is slower than the retransmission timer', () => {
      const world = new World();
      const psk = sinon.spy(() => timer(5000, world.clock).pipe(map(() => PSK.key)));
      const { client } = world.connect({ psk });
      world.advance(5000);
      expect(world.echoes(client)).to.be.true;
      expect(psk.callCount).to.equal(1);
    });

    it('tells both sides of an unknown identity, with its text escaped', () => {
      const { server, client } = new World().connect(
        { psk: [PSK] },
        { psk: { ...PSK, identity: 'x\u001b[2J\u202e' } },
      );
      expect(client.error).to.include({ code: 'alert_received', alert: 'unknown_psk_identity' });
      expect(server.failures[0].message).to.contain(String.raw`"x\u001b[2J\u{202e}"`);
    });

    describe('field case 22: keys that differ in one bit', () => {
      const wrong = { psk: { ...PSK, key: PSK.key.with(0, PSK.key[0] ^ 1) } };

      it('fail within seconds, and both sides name the stage and suggest a mismatch', () => {
        const world = new World();
        const { server, client } = world.connect(undefined, wrong);
        world.advance(3000);
        for (const error of [client.error, server.failures[0]]) {
          expect(error.message).to.match(pick(/finished.*key mismatch/, /key mismatch/));
        }
        expect(world.clock.pending).to.equal(0);
      });

      only12.it('end in a timeout that says the same if the server stays silent', () => {
        const world = new World();
        const { client } = world.connect(undefined, wrong);
        world.link.configure({ loss: 1 });
        world.advance(63_000);
        expect(client.error.code).to.equal('timeout');
        expect(client.error.message).to.match(/finished.*key mismatch/);
      });
    });
  });

  describe('by certificate', () => {
    let ca, otherCa, leaf, stranger;
    const own = ({ chain, key }) => ({ cert: chain, key });

    before(async () => {
      [ca, otherCa] = [await authority(), await authority()];
      leaf = await issue(await authority({ issuer: ca }));
      stranger = await issue(otherCa);
    });

    for (const judge of ['client', 'server']) {
      describe(`judged by the ${judge}`, () => {
        function judged(presented, trust, world = new World()) {
          const pair =
            judge === 'client'
              ? world.connect(own(presented), trust)
              : world.connect({ ...own(leaf), ...trust }, { ...own(presented), pin: leaf.pin });
          return { identity: pair[judge].session?.peer.identity, error: pair[judge].failures[0], pair };
        }

        function expectRefusal({ identity, error, pair }, code, alert) {
          expect(identity).to.be.undefined;
          expect(error).to.include({ code, alert });
          // In 1.3 a client has its session before the server has judged it.
          expect(
            judge === 'client'
              ? pair.server.failures[0]
              : pick(pair.client.failures[0], pair.client.closings[0]?.error),
          ).to.include({
            code: 'alert_received',
            alert,
          });
        }

        it('gives the validated path, the pin and the checks that it passed', () => {
          const { identity } = judged(leaf, { ca: ca.cert, pin: leaf.pin.toUpperCase(), verify: () => true });
          expect(identity).to.deep.include({
            type: 'x509',
            pin: leaf.pin,
            verifiedBy: ['ca', 'pin', 'hook'],
          });
          expect(identity.chain.map(({ subject }) => subject))
            .to.have.length(3)
            .and.include('CN=localhost');
        });

        it("refuses another authority's chain, even if its key is pinned", () => {
          expectRefusal(
            judged(stranger, { ca: ca.cert, pin: stranger.pin }),
            'certificate_untrusted',
            'unknown_ca',
          );
        });

        it('refuses a key that is not pinned, even if the chain is valid', () => {
          expectRefusal(
            judged(leaf, { ca: ca.cert, pin: [stranger.pin] }),
            'pin_mismatch',
            'bad_certificate',
          );
        });

        it('refuses a pinned certificate that is only further down the chain', () => {
          const borrowed = { chain: [stranger.cert, leaf.cert], key: stranger.key };
          expectRefusal(judged(borrowed, { pin: leaf.pin }), 'pin_mismatch', 'bad_certificate');
        });

        it("judges dates by the scheduler's clock, and a pin not at all", async () => {
          const brief = await issue(ca, { notAfter: 5000 });
          const later = () => {
            const world = new World();
            world.advance(6000);
            return world;
          };
          expect(judged(brief, { ca: ca.cert }).identity).to.exist;
          expectRefusal(
            judged(brief, { ca: ca.cert }, later()),
            'certificate_expired',
            'certificate_expired',
          );
          expect(judged(brief, { pin: brief.pin }, later()).identity).to.exist;
        });

        it('refuses a certificate that is only for the other role', async () => {
          const extendedKeyUsage = [judge === 'client' ? '1.3.6.1.5.5.7.3.2' : '1.3.6.1.5.5.7.3.1'];
          expectRefusal(
            judged(await issue(ca, { extendedKeyUsage }), { ca: ca.cert }),
            'certificate_invalid',
            'bad_certificate',
          );
        });

        it('lets a hook alone decide', () => {
          const verify = sinon.stub().returns(of(true));
          expect(judged(stranger, { verify }).identity.verifiedBy).to.deep.equal(['hook']);
          expect(verify.firstCall.args[0]).to.include({ pin: stranger.pin });
          expect(verify.firstCall.args[1]).to.include({ servername: 'localhost' });
        });

        for (const verdict of [false, undefined, 'yes', new Error('no')]) {
          it(`takes ${inspect(verdict).split('\n')[0]} from the hook for a no`, () => {
            expectRefusal(
              judged(leaf, { ca: ca.cert, verify: () => verdict }),
              'peer_rejected',
              'access_denied',
            );
          });
        }

        it('does not ask the hook about a chain that has failed', () => {
          const verify = sinon.stub().returns(true);
          expect(judged(stranger, { ca: ca.cert, verify }).identity).to.be.undefined;
          expect(verify.called).to.be.false;
        });
      });
    }

    it('checks the name that was dialled, or servername, or an IP address', () => {
      const outcome = (servername) => new World().connect(own(leaf), { ca: ca.cert, servername }).client;
      expect(outcome(undefined).session.negotiated.servername).to.equal('localhost');
      expect(outcome('LocalHost.').session.negotiated.servername).to.equal('localhost');
      expect(outcome('0:0:0:0:0:0:0:1').session.negotiated.servername).to.be.undefined;
      expect(outcome('127.0.0.2').error.code).to.equal('certificate_name_mismatch');
      expect(outcome('gateway.example').error.message).to.match(
        /is for "localhost.*not for "gateway.example"/,
      );
    });

    it('accepts any certificate only when told insecure, and says that nothing was checked', () => {
      const { client } = new World().connect(own(stranger), { insecure: true });
      expect(client.session.peer.identity.verifiedBy).to.be.empty;
    });

    it('serves a certificate made by selfSigned to a client that has its pin', async () => {
      const { cert, key, pin } = await selfSigned();
      const world = new World();
      expect(world.echoes(world.connect({ cert, key }, { pin }).client)).to.be.true;
    });

    it('asks for no client certificate when what selfSigned made is spread into the options', async () => {
      const made = await selfSigned();
      const { server } = new World().connect({ ...made }, { pin: made.pin });
      expect(server.session.peer.identity).to.deep.equal({ type: 'anonymous' });
    });

    it('asks for none either when it is the options', async () => {
      const made = await selfSigned();
      const world = new World();
      const server = observe(world.link.server.pipe(dtlsServer(made)));
      world.client({ pin: made.pin });
      world.advance(100);
      expect(server.values.map(({ peer }) => peer.identity.type)).to.deep.equal(['anonymous']);
      server.subscription.unsubscribe();
    });

    it('picks the certificate by SNI name and by algorithm, and else the first', async () => {
      const served = [
        await issue(ca, { names: ['default.example'] }),
        await issue(ca, { names: ['*.b.example'] }),
        await issue(ca, { names: ['*.b.example'], keyType: 'rsa' }),
        await issue(ca, { names: ['xn--bcher-kva.example'] }),
      ];
      const chosen = (options) => {
        const { client } = new World().connect(
          { certificates: served.map(own) },
          { insecure: true, ...options },
        );
        return served.findIndex(({ pin }) => pin === client.session.peer.identity.pin);
      };
      expect(chosen({ servername: 'a.b.example' })).to.equal(1);
      expect(chosen({ servername: 'Bücher.example' })).to.equal(3);
      expect(chosen({ servername: 'unknown.example' })).to.equal(0);
      expect(chosen({ servername: '192.0.2.1' })).to.equal(0);
      if (protocol === '1.3') rogueTerm('client', SIGNATURE_ALGORITHMS, [0, 2, 8, 4]);
      const onlyRsa = pick({ ciphers: ['TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256'] }, {});
      expect(chosen({ servername: 'a.b.example', ...onlyRsa })).to.equal(2);
    });

    it('refuses a client without a certificate where one is required', () => {
      const { server, client } = new World().connect({ ...own(leaf), ca: ca.cert }, { ca: ca.cert });
      expect(server.failures[0].code).to.equal('certificate_required');
      expect(client.error.message).to.contain('client certificate');
    });

    describe('field case 29: where a certificate is optional', () => {
      function connect(credential) {
        const world = new World();
        const pair = world.connect(
          { ...own(leaf), ca: ca.cert, clientAuth: 'optional' },
          { ca: ca.cert, ...credential },
        );
        return { world, ...pair };
      }

      function expectAnonymous({ world, server, client }) {
        expect([...findMessage(world.packets.filter(fromClient), 'certificate').bytes]).to.deep.equal(
          pick([0, 0, 0], [0, 0, 0, 0]),
        );
        expect(world.echoes(client)).to.be.true;
        expect(server.session.peer.identity).to.deep.equal({ type: 'anonymous' });
      }

      it('sends an empty Certificate if it has none', () => expectAnonymous(connect({})));

      it('sends an empty Certificate if it has none of that type', () => {
        rogue(
          'server',
          alter('certificate_request', () =>
            pick(
              struct(vector8(1), vector16(4, 3, 4, 1), vector16()),
              struct(vector8(), vector16(0, SIGNATURE_ALGORITHMS, vector16(vector16(8, 4)))),
            ),
          ),
        );
        expectAnonymous(connect(own(leaf)));
      });

      it('still refuses a bad one', () => {
        expect(connect(own(stranger)).server.failures[0].code).to.equal('certificate_untrusted');
      });
    });

    it('knows a PSK client by its key on a server that has both', () => {
      const { server } = new World().connect({ ...own(leaf), psk: PSK }, { psk: PSK, ca: ca.cert });
      expect(server.session.peer.identity.type).to.equal('psk');
    });

    it('does not let a server with a certificate past a client that has only a PSK', () => {
      const { server, client } = new World().connect(own(leaf), { psk: PSK });
      expect(client.sessions).to.be.empty;
      expect(server.failures[0].code).to.equal('no_common_suite');
    });
  });
});
