import { expect } from 'chai';
import { createPrivateKey, sign as signWith, webcrypto } from 'node:crypto';
import { BehaviorSubject, delay, EMPTY, NEVER, of, startWith, Subject, throwError } from 'rxjs';
import { dtlsClient, dtlsServer } from '../../index.js';
import { defaultCrypto } from '../../lib/platform/node.js';
import { Connections } from '../support/connections.js';
import { crl, CRL_SIGNING } from '../support/crl.js';
import { authority, issue } from '../support/pki.js';
import { PROTOCOLS, PSK, World } from '../support/world.js';
import { KEY, storeInMemory } from './handover-support.js';

const own = ({ chain, key }) => ({ cert: chain, key });
const warningsOf = ({ diagnostics }) => diagnostics.filter(({ type }) => type === 'warning');

for (const protocol of PROTOCOLS) {
  describe(`credentials in ${protocol}`, () => {
    let root, gateway, renewed, device, neighbour, world;
    before(async () => {
      root = await authority({ name: 'Root', keyUsage: CRL_SIGNING });
      [gateway, device, neighbour] = [await issue(root), await issue(root), await issue(root)];
      renewed = await issue(root, { keyType: 'rsa' });
    });
    beforeEach(() => (world = new World({ protocol })));

    const serving = (more = {}) => ({ ...own(gateway), ca: root.cert, ...more });
    const dialling = (leaf = device, more = {}) => ({
      ...own(leaf),
      ca: root.cert,
      servername: 'localhost',
      ...more,
    });
    const revoking = (...revoked) => ({ crl: crl(root, { revoked }) });
    function dial(options = dialling()) {
      const client = world.client(options);
      world.advance(100);
      return client;
    }

    describe('with crl', () => {
      it('refuses a revoked client and tells it so, and lets in another', () => {
        const server = world.server(serving(revoking(device)));
        const client = dial();
        expect(server.failures.map(({ code }) => code)).to.deep.equal(['certificate_revoked']);
        expect((client.error ?? client.closings[0].error).alert).to.equal('certificate_revoked');
        expect(server.sessions).to.be.empty;
        expect(world.echoes(dial(dialling(neighbour)))).to.be.true;
      });

      it('refuses a revoked server', () => {
        world.server(serving());
        expect(dial(dialling(device, revoking(gateway))).error.code).to.equal('certificate_revoked');
      });

      it('neither resumes nor connects once the list is stale', () => {
        const server = world.server(serving({ crl: crl(root, { nextUpdate: 5000 }) }));
        const client = world.reconnecting(dialling());
        world.advance(200);
        client.session.close();
        world.advance(200);
        expect(server.session.negotiated.resumed).to.be.true;
        world.advance(5000);
        client.session.close();
        world.advance(200);
        expect(server.sessions).to.have.length(2);
        expect(server.failures[0]).to.include({ code: 'revocation_unknown' });
        expect(server.failures[0].message).to.match(/stale/);
      });
    });

    describe('that change', () => {
      let credentials;
      beforeEach(() => (credentials = new BehaviorSubject({})));

      it('shows a new certificate in new handshakes, and keeps the sessions that it has', () => {
        world.server(serving({ credentials }));
        const first = dial();
        credentials.next(own(renewed));
        const second = dial();
        expect([first, second].map(({ session }) => session.peer.identity.pin)).to.deep.equal([
          gateway.pin,
          renewed.pin,
        ]);
        expect([world.echoes(first), world.echoes(second)]).to.deep.equal([true, true]);
      });

      it('closes only the session of a peer that is now revoked, which then cannot resume', () => {
        const server = world.server(serving({ credentials }));
        const [revoked, other] = [world.reconnecting(dialling()), dial(dialling(neighbour))];
        world.advance(100);
        credentials.next(revoking(device));
        world.advance(200);
        expect(server.closings.map(({ error }) => error.code)).to.deep.equal(['certificate_revoked']);
        expect(revoked.closings[0].error.alert).to.equal('certificate_revoked');
        expect(server.sessions).to.have.length(2);
        expect(world.echoes(other)).to.be.true;
      });

      it('does not resume a peer that was revoked while it was away', () => {
        const server = world.server(serving({ credentials }));
        const client = world.reconnecting(dialling());
        world.advance(200);
        client.session.close();
        world.advance(10);
        credentials.next(revoking(device));
        world.advance(200);
        expect(server.sessions).to.have.length(1);
        expect(server.failures[0].code).to.equal('certificate_revoked');
      });

      it('gives no session to a peer that is revoked during its handshake', () => {
        const verify = () => of(true).pipe(delay(500, world.clock));
        const server = world.server(serving({ credentials, verify }));
        const client = dial();
        client.session?.send('early');
        credentials.next(revoking(device));
        world.advance(1000);
        expect(server.sessions.filter(({ isOpen }) => isOpen)).to.be.empty;
        expect(server.received).to.be.empty;
        expect((client.error ?? client.closings[0].error).alert).to.equal('certificate_revoked');
      });

      it("closes a client's session with a server that is now revoked", () => {
        world.server(serving());
        const client = dial(dialling(device, { credentials }));
        credentials.next(revoking(gateway));
        expect(client.closings[0].error.code).to.equal('certificate_revoked');
      });

      it('ends no session for a stale list or another ca, which refuse new peers', async () => {
        const server = world.server(serving({ credentials }));
        const client = dial();
        credentials.next({ crl: crl(root, { nextUpdate: 0 }) });
        dial(dialling(neighbour));
        credentials.next({ ca: (await authority()).cert });
        dial(dialling(neighbour));
        expect(server.failures.map(({ code }) => code)).to.deep.equal([
          'revocation_unknown',
          'certificate_untrusted',
        ]);
        expect(world.echoes(client)).to.be.true;
      });

      it('keeps what a value leaves out, and still resumes', () => {
        const server = world.server(serving({ credentials }));
        const client = world.reconnecting(dialling(neighbour));
        world.advance(200);
        credentials.next(revoking(device));
        credentials.next({ ...own(gateway), ca: undefined, crl: undefined });
        client.session.close();
        dial();
        world.advance(100);
        expect(server.session.negotiated.resumed).to.be.true;
        expect(server.failures.map(({ code }) => code)).to.deep.equal(['certificate_revoked']);
      });

      it('still knows who is revoked when a client connects again, with or without a new first value', () => {
        world.server(serving());
        for (const values of [(updates) => updates.pipe(startWith({})), (updates) => updates]) {
          const updates = new Subject();
          const client = world.reconnecting(dialling(device, { credentials: values(updates) }));
          updates.next({});
          world.advance(100);
          updates.next(revoking(gateway));
          world.advance(300);
          expect(client.sessions).to.have.length(1);
          expect(client.failures[0].code).to.equal('certificate_revoked');
          client.stop();
        }
      });

      it('goes on with the old certificate when a session changes its keys', () => {
        const server = world.server(serving({ credentials, renegotiation: true }));
        const ofClient = new BehaviorSubject({});
        const client = dial(dialling(device, { credentials: ofClient, renegotiation: true }));
        credentials.next(own(renewed));
        ofClient.next(own(neighbour));
        client.session.renegotiate().subscribe();
        world.advance(200);
        expect([client.of('renegotiated').length, world.echoes(client)]).to.deep.equal([1, true]);
        expect([client, server].map(({ session }) => session.peer.identity.pin)).to.deep.equal([
          gateway.pin,
          device.pin,
        ]);
      });

      it('does not read again what a value leaves out', () => {
        const [key, ca] = [Buffer.from(gateway.key), Buffer.from(root.cert)];
        const server = world.server(serving({ key, ca, credentials }));
        for (const bytes of [key, ca]) bytes.fill(0);
        credentials.next(revoking(device));
        expect([
          warningsOf(server),
          world.echoes(dial()),
          world.echoes(dial(dialling(neighbour))),
        ]).to.deep.equal([[], false, true]);
      });

      it('keeps its passphrase for a new key', () => {
        const [passphrase, cipher] = ['sesame', 'aes-128-cbc'];
        const key = createPrivateKey(renewed.key).export({
          type: 'pkcs8',
          format: 'pem',
          cipher,
          passphrase,
        });
        world.server(serving({ passphrase, credentials }));
        credentials.next({ cert: renewed.cert, key });
        expect(dial().session.peer.identity.pin).to.equal(renewed.pin);
      });

      it('does not import a session whose peer has been revoked', () => {
        const [store, when] = [storeInMemory(), new Subject()];
        const handover = (when) => ({ handover: { keys: [KEY], store, when } });
        world.server(serving(handover(when)));
        const [revoked, other] = [dial(), dial(dialling(neighbour))];
        when.next();
        world.advance(0);
        const next = world.server(serving({ ...handover(NEVER), credentials: of(revoking(device)) }));
        expect([world.echoes(revoked), world.echoes(other), next.sessions.length]).to.deep.equal([
          false,
          true,
          1,
        ]);
      });

      it('closes a session of TLS too', () => {
        const connections = new Connections('tcp');
        const { server } = connections.connect(
          serving({ protocol, credentials }),
          dialling(device, { protocol }),
        );
        expect(server.session.isOpen).to.be.true;
        credentials.next(revoking(device));
        expect(server.closings[0].error.code).to.equal('certificate_revoked');
      });

      describe('where signatures take time to verify', () => {
        let verified, crypto;
        beforeEach(() => {
          verified = [];
          const verify = async (...args) => (verified.push(args[2]), defaultCrypto.verify(...args));
          crypto = { ...defaultCrypto, verify };
        });

        it('verifies a new list once for all sessions', async () => {
          const server = world.server(serving({ credentials, crypto }));
          for (const leaf of [device, device, neighbour]) world.client(dialling(leaf));
          await world.until(() => server.sessions.length === 3);
          verified.length = 0;
          credentials.next(revoking(device));
          await world.until(() => server.closings.length === 2);
          expect(verified).to.have.length(1);
        });

        it('emits no session for a peer that is revoked during its handshake', async () => {
          const verify = () => (credentials.next(revoking(device)), true);
          const server = world.server(serving({ credentials, crypto, verify }));
          world.client(dialling());
          await world.until(() => server.failures.length + server.sessions.length > 0);
          expect(server.sessions).to.be.empty;
        });
      });

      it('reads a list of PSKs again that has been changed in place', () => {
        const psk = [PSK, { ...PSK, identity: 'other' }];
        world.server({ psk, credentials });
        psk.shift();
        credentials.next({ psk });
        expect([world.echoes(dial({ psk: PSK })), world.echoes(dial({ psk: psk[0] }))]).to.deep.equal([
          false,
          true,
        ]);
      });

      it('takes new PSKs', () => {
        const psk = { ...PSK, identity: 'new' };
        world.server({ psk: PSK, credentials });
        credentials.next({ psk });
        expect([world.echoes(dial({ psk })), world.echoes(dial({ psk: PSK }))]).to.deep.equal([true, false]);
      });

      const BAD_VALUES = [
        ['a key of another certificate', () => ({ cert: renewed.cert, key: device.key }), /does not match/],
        ['a damaged list beside a good key', () => ({ ...own(renewed), crl: 'none' }), /"crl"/],
        [
          'an option that cannot change',
          () => ({ ...own(renewed), insecure: true }),
          /"credentials.insecure" is unknown/,
        ],
        ['a promise', () => Promise.resolve(own(renewed)), /not promises/],
        ['nothing', () => undefined, /must be an object/],
      ];
      for (const [what, build, message] of BAD_VALUES) {
        it(`reports ${what}, keeps the old ones, and takes the next value`, () => {
          const server = world.server(serving({ credentials }));
          credentials.next(build());
          expect(warningsOf(server).map(({ code }) => code)).to.deep.equal(['credentials_refused']);
          expect(warningsOf(server)[0].message).to.match(message);
          credentials.next(revoking());
          expect(dial().session.peer.identity.pin).to.equal(gateway.pin);
          credentials.next(own(renewed));
          expect(dial().session.peer.identity.pin).to.equal(renewed.pin);
        });
      }

      it('reports an Observable that fails, and goes on', () => {
        const server = world.server(serving({ credentials }));
        credentials.error(new Error('The vault is down'));
        expect(warningsOf(server)[0].message).to.match(/old credentials stay.*vault is down/);
        expect(world.echoes(dial())).to.be.true;
      });

      it('serves nobody before the first value, and says what it waits for', () => {
        credentials = new Subject();
        const server = world.server({ ...own(gateway), credentials });
        const anonymous = dial({ ca: root.cert, servername: 'localhost' });
        world.advance(4899);
        expect(warningsOf(server)).to.be.empty;
        world.advance(1);
        expect(warningsOf(server).map(({ code }) => code)).to.deep.equal(['credentials_awaited']);
        credentials.next({ ca: root.cert });
        world.advance(5000);
        expect(server.sessions).to.be.empty;
        expect(server.failures[0].code).to.equal('certificate_required');
        anonymous.stop();
      });

      it('errors if there never is a good first value', () => {
        const errorWith = (values) => world.server({ credentials: values }).error.message;
        expect(errorWith(of({ cert: gateway.cert, key: device.key }))).to.match(/does not match/);
        expect(errorWith(EMPTY)).to.match(/completed without a value/);
        expect(errorWith(throwError(() => new Error('No vault')))).to.equal('No vault');
        expect(world.clock.pending).to.equal(0);
      });

      it('lets go of the Observable with the server', () => {
        const server = world.server(serving({ credentials }));
        expect(credentials.observed).to.be.true;
        server.stop();
        expect(credentials.observed).to.be.false;
      });
    });

    describe('with a key that is kept elsewhere', () => {
      const signing =
        ({ key }, dsaEncoding = 'der') =>
        (data, { name, hash }) =>
          signWith(hash, data, {
            key,
            dsaEncoding,
            ...(name === 'rsa-pss' && { padding: 6, saltLength: -1 }),
          });

      for (const keyType of ['p256', 'p521', 'ed25519', 'rsa']) {
        it(`signs with a ${keyType} key through an asynchronous hook, on both sides`, async () => {
          const leaf = await issue(root, { keyType });
          const later =
            (hook) =>
            (...args) =>
              of(hook(...args)).pipe(delay(20, world.clock));
          const options = (dsaEncoding) => ({
            cert: root.cert + leaf.cert,
            key: undefined,
            sign: later(signing(leaf, dsaEncoding)),
          });
          const server = world.server(serving(options('der')));
          const client = dial(dialling(leaf, options('ieee-p1363')));
          world.advance(100);
          expect(world.echoes(client)).to.be.true;
          expect([server, client].map(({ session }) => session.peer.identity.pin)).to.deep.equal([
            leaf.pin,
            leaf.pin,
          ]);
        });

        it(`signs with a ${keyType} CryptoKey that cannot be extracted`, async () => {
          const leaf = await issue(root, { keyType });
          const algorithm =
            keyType === 'rsa' ? { name: 'RSA-PSS', hash: 'SHA-256' } : leaf.keys.privateKey.algorithm;
          const pkcs8 = createPrivateKey(leaf.key).export({ type: 'pkcs8', format: 'der' });
          const key = await webcrypto.subtle.importKey('pkcs8', pkcs8, algorithm, false, ['sign']);
          world.server(serving({ cert: leaf.cert, key }));
          const client = dial();
          await world.until(() => client.session);
          expect(client.session.peer.identity.pin).to.equal(leaf.pin);
          expect(() => dtlsServer({ cert: (keyType === 'rsa' ? gateway : renewed).cert, key })).to.throw(
            /CryptoKey that cannot sign for/,
          );
          expect(() => dtlsServer({ rawKey: true, key })).to.throw(/needs "cert"/);
        });
      }

      const BAD_HOOKS = [
        ['fails', () => throwError(() => new Error('HSM busy')), /sign hook failed: HSM busy/],
        [
          'signs with another key',
          (...args) => signing(device)(...args),
          /did not give a signature with ecdsa and sha256/,
        ],
        ['gives no bytes', () => 'signed', /did not give a signature/],
      ];
      for (const [what, hook, message] of BAD_HOOKS) {
        it(`fails only that handshake when the hook ${what}`, () => {
          const hooks = [hook, signing(gateway)];
          const server = world.server(serving({ key: undefined, sign: (...args) => hooks.shift()(...args) }));
          expect(dial().error.alert).to.equal('internal_error');
          expect(server.failures[0].code).to.equal('hook_failed');
          expect(server.failures[0].message).to.match(message);
          expect(world.echoes(dial())).to.be.true;
        });
      }
    });

    it('throws for options that do not go together', () => {
      const sign = () => new Uint8Array();
      expect(() => dtlsServer(serving({ sign }))).to.throw(/"sign" takes the place of key/);
      expect(() => dtlsServer(serving({ pfx: 'a' }))).to.throw(/"pfx" .*contradicts cert/);
      expect(() => dtlsServer({ sign })).to.throw(/"cert" must be given/);
      expect(() => dtlsClient({ pin: gateway.pin, ...revoking() })).to.throw(/"crl" needs ca/);
      expect(() => dtlsServer({ credentials: own(gateway) })).to.throw(/"credentials" must be an Observable/);
      expect(() => dtlsServer({ credentials: EMPTY, ciphers: ['NONE'] })).to.throw(/"ciphers"/);
    });
  });
}
