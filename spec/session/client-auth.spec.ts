import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { NEVER, Subject } from 'rxjs';
import sinon from 'sinon';
import { dtlsServer, memorySessionStore, tlsServer } from '../../index.js';
import { own } from '../support/keys.js';
import { issue } from '../support/pki.js';
import { warningsOf } from '../support/warnings.js';
import { PROTOCOLS, PSK, World } from '../support/world.js';

const SIGNED_12 = 'TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256';
const PSK_12 = 'TLS_PSK_WITH_AES_128_GCM_SHA256';

describe('a server with pre-shared keys and a certificate, and no check of client certificates', () => {
  let leaf, both;
  before(async () => {
    leaf = await issue();
    both = { psk: PSK, ...own(leaf) };
  });
  afterEach(() => sinon.restore());

  for (const protocol of PROTOCOLS) {
    describe(`in ${protocol}`, () => {
      /** The type of identity that the server gives the client, if it lets it in. */
      const admitted = (server, client) =>
        new World({ protocol }).connect({ ...both, ...server }, client).server.session?.peer.identity.type;

      for (const clientAuth of [undefined, 'optional']) {
        it(`lets in a client that shows nothing if clientAuth is ${clientAuth}`, () => {
          expect(admitted({ clientAuth }, { pin: leaf.pin })).to.equal('anonymous');
        });
      }

      it("lets in only those with a key if it is 'required'", () => {
        const required = { clientAuth: 'required' };
        const stranger = { ...PSK, identity: 'stranger' };
        expect(admitted(required, { psk: PSK })).to.equal('psk');
        expect(admitted(required, { psk: PSK, pin: leaf.pin })).to.equal('psk');
        expect(admitted(required, { pin: leaf.pin })).to.be.undefined;
        expect(admitted(required, { pin: leaf.pin, ...own(leaf) })).to.be.undefined;
        expect(admitted(required, { pin: leaf.pin, psk: stranger })).to.be.undefined;
        expect(admitted({ ...required, rawKey: true }, { pin: leaf.pin, rawKey: true })).to.be.undefined;
      });

      it("resumes no anonymous session once it is 'required'", () => {
        const resumption = { ticketKeys: [randomBytes(32)] };
        const client = { pin: leaf.pin, resumption: { store: memorySessionStore() } };
        const resumes = (clientAuth) =>
          new World({ protocol }).connect({ ...both, resumption, clientAuth }, client).server.session
            ?.negotiated.resumed;
        expect(['optional', 'optional', 'required'].map(resumes)).to.deep.equal([false, true, undefined]);
      });
    });
  }

  it("asks for the key under 'required', although ciphers ranks a certificate's suite first", () => {
    const { server } = new World().connect(
      { ...both, clientAuth: 'required', ciphers: [SIGNED_12, PSK_12] },
      { psk: PSK, pin: leaf.pin },
    );
    expect(server.session.peer.name).to.equal(PSK.identity);
  });

  it('throws for a value that could never be met', () => {
    expect(() => dtlsServer({ ...own(leaf), clientAuth: 'required' })).to.throw(
      /"clientAuth" needs ca.* or psk/,
    );
    expect(() => dtlsServer({ psk: PSK, clientAuth: 'optional' })).to.throw(/"clientAuth" needs cert/);
  });

  describe('warns of anonymous clients', () => {
    for (const make of [dtlsServer, tlsServer]) {
      it(`when ${make.name} is made without clientAuth`, () => {
        const [warning, ...others] = warningsOf(make, both);
        expect(warning).to.include({ type: 'warning', code: 'anonymous_clients' });
        expect(warning.message).to.match(/anonymous.*"clientAuth"/);
        expect(others).to.be.empty;
      });
    }

    for (const check of ['ca', 'pin', 'fingerprint', 'verify']) {
      it(`when ${check} is named without a value`, () => {
        const [warning, ...others] = warningsOf(dtlsServer, { ...own(leaf), [check]: undefined });
        expect(warning).to.include({ code: 'anonymous_clients' });
        expect(warning.message).to.include(`"${check}" is undefined`);
        expect(others).to.be.empty;
      });
    }

    it('but not if the options say who gets in', () => {
      for (const options of [
        { ...both, clientAuth: 'required' },
        { ...both, clientAuth: 'optional' },
        { ...both, pin: leaf.pin },
        { ...both, ciphers: [PSK_12] },
        { psk: PSK, clientAuth: 'required' },
        { ...own(leaf), clientAuth: 'optional' },
        { ...own(leaf), clientAuth: 'optional', ca: undefined },
        { ...own(leaf), pin: leaf.pin, ca: undefined },
        own(leaf),
      ]) {
        expect(warningsOf(dtlsServer, options).map(({ code }) => code)).not.to.include('anonymous_clients');
      }
    });

    it('as a warning of the process, unless diagnostics are observed', () => {
      const emitWarning = sinon.stub(process, 'emitWarning');
      const shown = (diagnostics) => {
        emitWarning.resetHistory();
        NEVER.pipe(dtlsServer({ ...both, diagnostics }))
          .subscribe()
          .unsubscribe();
        return emitWarning.args.map(([message]) => /anonymous/.test(message));
      };
      expect([undefined, new Subject(), () => undefined].map(shown)).to.deep.equal([[true], [true], []]);
    });
  });
});
