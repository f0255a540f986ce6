import { expect } from 'chai';
import { memoryOriginStore } from '../../index.js';
import { CA, LEAVES, mutualAuth, presenting, serverAuth } from './support/credentials.js';
import { connect, describePeer, meet } from './support/meeting.js';
import { openssl } from './support/openssl.js';

const LEAF = LEAVES.p256;
const [CLIENT_CERTIFICATE_TYPE, SERVER_CERTIFICATE_TYPE, OB_CERT, OOB_PUBKEY_LIST] = [19, 20, 0xff0f, 0xff10];

/** Our client and s_server, which traces the handshake. */
const tracing = (client, server = presenting(LEAF)) => ({ client, server, flags: ['-trace'] });

function expectOffered({ output }, ...types) {
  const offered = [...output.matchAll(/extension_type=\w+\((\d+)\)/g)].map(([, type]) => Number(type));
  expect(offered).to.include.members(types);
}

describePeer(openssl, 'key forms that it does not know', () => {
  describe('as client with originBound', () => {
    it('connects without a certificate', async () => {
      const { session, theirs } = await connect(
        openssl,
        'client',
        tracing({ ca: CA.cert, originBound: true }),
      );
      expect(session.peer.identity).to.deep.include({ type: 'x509', verifiedBy: ['ca'] });
      expectOffered(theirs, OB_CERT);
    });

    it('neither makes nor sends an origin-bound certificate when asked for an ordinary one', async () => {
      const added = [];
      const store = { ...memoryOriginStore(), add: (certificate) => added.push(certificate) };
      const server = { ...mutualAuth().server, clientAuth: 'optional' };
      const { theirs } = await connect(
        openssl,
        'client',
        tracing({ ca: CA.cert, originBound: { store } }, server),
      );
      expect(theirs.output).to.match(/CertificateRequest.*certificate_list, length=0\n/s);
      expect(added).to.be.empty;
    });

    it('sends its ordinary certificate when asked for one', async () => {
      const { client, server } = mutualAuth();
      const { theirs } = await connect(openssl, 'client', {
        client: { ...client, originBound: true },
        server,
      });
      expect(theirs.output).to.match(/^subject=CN ?= ?localhost$/m);
    });
  });

  describe('as client with outOfBand', () => {
    for (const send of ['hash', 'key']) {
      const outOfBand = { keys: { key: LEAF.cert, send } };

      for (const [check, value] of Object.entries({ ca: CA.cert, pin: LEAF.pin })) {
        it(`offers the ${send}, and falls back to the certificate with ${check}`, async () => {
          const { session, theirs } = await connect(
            openssl,
            'client',
            tracing({ outOfBand, [check]: value }),
          );
          expect(session.peer.identity).to.deep.include({ type: 'x509', verifiedBy: [check] });
          expectOffered(theirs, OOB_PUBKEY_LIST);
        });
      }

      it(`offers the ${send}, and aborts with nothing to fall back on`, async () => {
        const { ours, theirs } = await meet(openssl, 'client', { ...serverAuth(), client: { outOfBand } });
        expect((await ours.failed()).code).to.equal('no_known_key');
        await theirs.prints('SSL alert number');
      });
    }
  });

  describe('as client with rawKey', () => {
    const client = { rawKey: true, pin: LEAF.pin };

    it('falls back to certificates on both sides', async () => {
      const setup = tracing({ ...client, ...presenting(LEAF) }, mutualAuth().server);
      const { session, theirs } = await connect(openssl, 'client', setup);
      expect(session.peer.identity).to.deep.include({ type: 'x509', verifiedBy: ['pin'] });
      expectOffered(theirs, CLIENT_CERTIFICATE_TYPE, SERVER_CERTIFICATE_TYPE);
    });

    it('sends no bare key when asked for a certificate', async () => {
      const setup = tracing({ ...client, key: LEAF.key }, { ...mutualAuth().server, clientAuth: 'optional' });
      const { theirs } = await connect(openssl, 'client', setup);
      expect(theirs.output).to.match(/CertificateRequest.*certificate_list, length=0\n/s);
    });
  });

  describe('as server', () => {
    for (const option of ['rawKey', 'outOfBand']) {
      it(`exchanges certificates with ${option} on`, async () => {
        const { session } = await connect(openssl, 'server', { ...mutualAuth(), ours: { [option]: true } });
        expect(session.peer.identity).to.deep.include({ type: 'x509', verifiedBy: ['ca'] });
      });
    }

    for (const encrypted of [false, true]) {
      it(`lets it in as anonymous if ${encrypted ? 'an encrypted' : 'a clear'} origin-bound certificate is optional`, async () => {
        const ours = { originBound: { encrypted }, clientAuth: 'optional' };
        const { session } = await connect(openssl, 'server', { ...serverAuth(), ours });
        expect(session.peer.identity.type).to.equal('anonymous');
      });
    }

    it('refuses it if an origin-bound certificate is required', async () => {
      const { ours, theirs } = await meet(openssl, 'server', {
        ...serverAuth(),
        ours: { originBound: true },
      });
      expect((await ours.failed()).code).to.equal('certificate_required');
      await theirs.prints('alert handshake failure');
    });

    for (const option of ['rawKey', 'outOfBand']) {
      it(`refuses it with ${option} and a key that has no certificate`, async () => {
        const server = { key: LEAF.key, [option]: true };
        const { ours, theirs } = await meet(openssl, 'server', { ...serverAuth(), server });
        expect((await ours.failed()).code).to.equal('certificate_unsupported');
        await theirs.prints('alert unsupported certificate');
      });
    }
  });
});
