import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { lastValueFrom } from 'rxjs';
import { sendTo } from '../../index.js';
import { SUITES_13 } from '../../lib/messages/suites.js';
import { PSK } from '../support/world.js';
import { credentialsFor, LEAVES, mutualAuth, serverAuth } from './support/credentials.js';
import { describePeer, inBothRoles } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { suitesListedBy } from './support/suites.js';
import { connect, heldTo, meet, streamOf } from './support/tls-meeting.js';
import { nodeTls } from './support/tls-node.js';

/** Node is built on OpenSSL, and has the same suites under the same names. */
const SHARED_SUITES = suitesListedBy('openssl', ['ciphers', '-V', 'ALL:@SECLEVEL=0']);

/** In lower-case hex, since OpenSSL's tools take some other letters at the start of a read as commands. */
const LARGE = randomBytes(500_000).toString('hex');

/** From our names to OpenSSL's. */
const GROUPS = { x25519: 'X25519', p256: 'P-256', p384: 'P-384', p521: 'P-521' };

/** OpenSSL 3.0 answers a wrong binder with illegal_parameter. */
const WRONG_KEY_ALERTS = {
  1.2: ['bad_record_mac', 'decrypt_error'],
  1.3: ['decrypt_error', 'illegal_parameter'],
};

const speaking = (...alpn) => ({ psk: PSK, alpn });

for (const peer of [openssl, nodeTls]) {
  for (const version of ['1.2', '1.3']) {
    const { connect, meet } = heldTo(version);

    describePeer(peer, `TLS ${version}`, () => {
      inBothRoles((role) => {
        for (const [keyType, leaf] of Object.entries(LEAVES)) {
          it(`authenticates both sides with ${keyType} keys`, async () => {
            const { session } = await connect(peer, role, mutualAuth(leaf));
            expect(session.negotiated.protocol).to.equal(version);
            expect(session.peer.identity).to.deep.include({ pin: leaf.pin, verifiedBy: ['ca'] });
          });
        }

        it('refuses a key that is not the pinned one', async () => {
          const { ours } = await meet(peer, role, { ...mutualAuth(), ours: { pin: LEAVES.rsa.pin } });
          expect((await ours.failed()).code).to.equal('pin_mismatch');
        });

        it('fails with another pre-shared key', async () => {
          const { ours } = await meet(peer, role, { ours: { psk: { ...PSK, key: randomBytes(16) } } });
          expect((await ours.failed()).alert).to.be.oneOf(WRONG_KEY_ALERTS[version]);
        });

        it("takes the server's favourite among the client's application protocols", async () => {
          const setup = { client: speaking('mqtt', 'h2', 'coap'), server: speaking('h3', 'coap', 'h2') };
          expect((await connect(peer, role, setup)).session.negotiated.alpn).to.equal('coap');
        });

        it('carries a megabyte each way, from one send', async () => {
          const { ours, theirs, session } = await connect(peer, role);
          const before = streamOf(ours).length;
          await lastValueFrom(sendTo(session, [`${LARGE}.`]), { defaultValue: undefined });
          await theirs.prints(`${LARGE.slice(-32)}.`);
          expect(theirs.output.includes(LARGE), 'what they received').to.equal(true);
          theirs.write(LARGE);
          await ours.until(() => streamOf(ours).length >= before + LARGE.length);
          expect(String(streamOf(ours).subarray(before)) === LARGE, 'what we received').to.equal(true);
        });
      });
    });
  }

  describePeer(peer, 'what only TLS 1.3 has', () => {
    const { connect, meet } = heldTo('1.3');

    inBothRoles((role) => {
      for (const { name: cipher } of SUITES_13) {
        it(`carries data with ${cipher}`, async () => {
          const { session } = await connect(peer, role, { ...serverAuth(), flags: peer.onlyCipher(cipher) });
          expect(session.negotiated).to.include({ protocol: '1.3', cipher });
        });
      }

      for (const [group, name] of Object.entries(GROUPS)) {
        it(`carries data with ${group}`, async () => {
          const { session } = await connect(peer, role, { ...serverAuth(), flags: peer.onlyGroups(name) });
          expect(session.negotiated).to.include({ protocol: '1.3', group });
        });
      }

      it('adds a key exchange to an external PSK', async () => {
        const { session } = await connect(peer, role);
        expect(session.negotiated).to.include({ protocol: '1.3', group: 'x25519', resumed: false });
        expect(session.peer.identity.type).to.equal('psk');
      });
    });

    it('has its session closed by a server that misses its certificate', async () => {
      const { ours } = await meet(peer, 'client', { ...mutualAuth(), client: serverAuth().client });
      expect((await ours.closed()).error.alert).to.equal('certificate_required');
    });

    it('refuses a client without a certificate, and says so', async () => {
      const { ours, theirs } = await meet(peer, 'server', { ...mutualAuth(), client: serverAuth().client });
      expect((await ours.failed()).alert).to.equal('certificate_required');
      await theirs.prints(peer === nodeTls ? 'ALERT_CERTIFICATE_REQUIRED' : 'alert certificate required');
    });
  });

  describePeer({ ...peer, needs: openssl.needs }, 'TLS 1.2 and older', () => {
    it('is tried with all of our suites but the four of RFC 8442', () => {
      expect(SHARED_SUITES).to.have.length(14);
    });

    inBothRoles((role) => {
      for (const suite of SHARED_SUITES) {
        it(`carries data with ${suite.name}`, async () => {
          const flags = peer.onlyCipher(`${suite.words[2]}:@SECLEVEL=0`);
          const { session } = await connect(peer, role, { ...credentialsFor(suite), flags });
          expect(session.negotiated).to.include({ protocol: '1.2', cipher: suite.name });
        });
      }
    });

    for (const version of ['1.0', '1.1']) {
      it(`refuses a TLS ${version} client with protocol_version, and says so`, async () => {
        const flags = peer.onlyCipher('ALL:@SECLEVEL=0');
        const { ours, theirs } = await meet(peer, 'server', { ...serverAuth(), version, flags });
        const error = await ours.failed();
        expect(error).to.include({ code: 'protocol_version', alert: 'protocol_version' });
        expect(error.message).to.include(` TLS ${version}`);
        await theirs.prints(peer === nodeTls ? 'ALERT_PROTOCOL_VERSION' : 'alert protocol version');
      });

      it(`gets no session from a TLS ${version} server`, async () => {
        const flags = peer.onlyCipher('ALL:@SECLEVEL=0');
        const { ours } = await meet(peer, 'client', { ...serverAuth(), version, flags });
        // It shares no suite with us, and may say that first.
        expect((await ours.failed()).alert).to.be.oneOf(['protocol_version', 'handshake_failure']);
      });
    }
  });
}
