import { expect } from 'chai';
import { authority, issue } from '../support/pki.js';
import { PSK } from '../support/world.js';
import { CA, mutualAuth, presenting } from './support/credentials.js';
import { connect, describePeer, inBothRoles, meet } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { scratchFile } from './support/scratch.js';

describePeer(openssl, 'identity', () => {
  it('lets in only a client with a key if a server with psk and cert requires one', async () => {
    const server = { ...presenting(await issue(CA)), psk: PSK, clientAuth: 'required' };
    const { ours } = await meet(openssl, 'server', { server, client: { ca: CA.cert } });
    expect((await ours.failed()).code).to.equal('no_common_suite');
    const { session } = await connect(openssl, 'server', { server, client: { psk: PSK } });
    expect(session.peer.name).to.equal(PSK.identity);
  });

  inBothRoles((role, theirRole) => {
    it('field case 30: authenticates both sides, with the extended master secret', async () => {
      const [us, them] = await Promise.all(['us', 'them'].map((name) => issue(CA, { name })));
      const { session, theirs } = await connect(openssl, role, {
        [role]: mutualAuth(us)[role],
        [theirRole]: mutualAuth(them)[theirRole],
      });
      expect(session.peer.identity).to.deep.include({ pin: them.pin, verifiedBy: ['ca'] });
      expect(session.negotiated.extendedMasterSecret).to.be.true;
      await theirs.prints(/^subject=CN ?= ?us$/m);
    });

    it('refuses a certificate from another authority with unknown_ca', async () => {
      const stranger = await issue(await authority());
      const setup = { ...mutualAuth(), [theirRole]: mutualAuth(stranger)[theirRole] };
      const { ours, theirs } = await meet(openssl, role, setup);
      expect((await ours.failed()).code).to.equal('certificate_untrusted');
      await theirs.prints('alert unknown ca');
    });

    it('field case 29: connects when the optional client certificate is absent', async () => {
      const { session, theirs } = await connect(openssl, role, {
        client: { ca: CA.cert },
        server: { ...mutualAuth().server, clientAuth: 'optional' },
        flags: ['-state'],
      });
      expect(session.peer.identity.type).to.equal(role === 'server' ? 'anonymous' : 'x509');
      await theirs.prints(/(read server|write) certificate request/);
    });

    it('fails when the required client certificate is absent', async () => {
      const { ours } = await meet(openssl, role, { ...mutualAuth(), client: { ca: CA.cert } });
      expect(await ours.failed()).to.include({
        code: role === 'server' ? 'certificate_required' : 'alert_received',
        alert: 'handshake_failure',
      });
    });

    for (const servername of ['first.test', 'second.test']) {
      it(`gets the certificate for ${servername} chosen by SNI`, async () => {
        const [first, second] = await Promise.all(
          ['first.test', 'second.test'].map((name) => issue(CA, { names: [name] })),
        );
        const secondFlags = ['-cert2', scratchFile(second.cert), '-key2', scratchFile(second.key)];
        // Either client checks the name, so it connects only if it is given the right one.
        const { session } = await connect(openssl, role, {
          client: { ca: CA.cert, servername },
          server: { ...presenting(first), certificates: [presenting(second)] },
          flags: theirRole === 'server' ? ['-servername', 'second.test', ...secondFlags] : [],
        });
        expect(session.negotiated.servername).to.equal(servername);
      });
    }

    it('is known by its PSK identity', async () => {
      const { session, theirs } = await connect(openssl, role);
      expect(session.peer.identity).to.include({ type: 'psk', text: PSK.identity });
      // s_server lets any identity in, with this remark.
      expect(theirs.output).not.to.include('PSK warning');
    });

    it('field case 22: suggests a key mismatch when the PSKs differ in one bit', async () => {
      const key = PSK.key.with(0, PSK.key[0] ^ 1);
      const { ours } = await meet(openssl, role, {
        [theirRole]: { psk: { ...PSK, key } },
        ours: { retransmission: { initial: 500, limit: 2 } },
      });
      const { message } = await ours.failed();
      expect(message).to.match(/finished/i);
      expect(message).to.match(/PSK|pre-shared key/i);
    });
  });

  // Only a server sends a hint, and ours has none (RFC 4279 §5.2).
  for (const cipher of ['PSK-AES128-GCM-SHA256', 'ECDHE-PSK-CHACHA20-POLY1305']) {
    it(`passes over a server's PSK identity hint with ${cipher}`, async () => {
      const { relay } = await connect(openssl, 'client', {
        flags: ['-psk_hint', 'a hint', '-cipher', cipher],
      });
      expect(relay.packets.some(({ data }) => data.includes('a hint'))).to.be.true;
    });
  }
});
