import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { issue } from '../support/pki.js';
import { hex, presenting } from './support/credentials.js';
import { connect, describePeer, inBothRoles, meet } from './support/meeting.js';
import { openssl } from './support/openssl.js';

/** Our name, OpenSSL's, and the sizes of key and salt (RFC 5764 §4.1.2, RFC 7714 §14.2). */
const PROFILES = [
  ['SRTP_AES128_CM_HMAC_SHA1_80', 'SRTP_AES128_CM_SHA1_80', 16, 14],
  ['SRTP_AES128_CM_HMAC_SHA1_32', 'SRTP_AES128_CM_SHA1_32', 16, 14],
  ['SRTP_AEAD_AES_128_GCM', 'SRTP_AEAD_AES_128_GCM', 16, 12],
  ['SRTP_AEAD_AES_256_GCM', 'SRTP_AEAD_AES_256_GCM', 32, 12],
];

const [US, THEM] = await Promise.all(['us', 'them'].map((name) => issue(undefined, { name })));

/** What `openssl x509` prints, under the hash's name in SDP (RFC 8122 §5). */
function fingerprintOf({ cert }, bits) {
  const line = execFileSync('openssl', ['x509', '-noout', '-fingerprint', `-sha${bits}`], { input: cert });
  return `sha-${bits} ${line.toString().split('=')[1].trim()}`;
}

describePeer(openssl, 'what WebRTC needs', () => {
  inBothRoles((role, theirRole) => {
    for (const [profile, theirName, keySize, saltSize] of PROFILES) {
      it(`derives the same keys for ${profile}`, async () => {
        const exporting = [
          '-keymatexport',
          'EXTRACTOR-dtls_srtp',
          '-keymatexportlen',
          2 * (keySize + saltSize),
        ];
        const { session, theirs } = await connect(openssl, role, {
          ours: { srtp: PROFILES.map(([name]) => name) },
          flags: ['-use_srtp', theirName, ...exporting],
        });
        await theirs.prints(`SRTP Extension negotiated, profile=${theirName}\n`);
        const [, material] = await theirs.prints(/Keying material: (\w+)\n/);

        const keys = session.exportSrtpKeys();
        const { client, server } = { [role]: keys.local, [theirRole]: keys.remote };
        const parts = [client.key, server.key, client.salt, server.salt];
        expect([keys.profile, session.negotiated.srtp]).to.deep.equal([profile, profile]);
        expect(parts.map(({ length }) => length)).to.deep.equal([keySize, keySize, saltSize, saltSize]);
        expect(parts.map(hex).join('')).to.equal(material.toLowerCase());
      });
    }

    it('connects without SRTP when there is no profile in common', async () => {
      const { session, theirs } = await connect(openssl, role, {
        ours: { srtp: ['SRTP_AEAD_AES_128_GCM'] },
        flags: ['-use_srtp', 'SRTP_AES128_CM_SHA1_80'],
      });
      expect(() => session.exportSrtpKeys())
        .to.throw()
        .with.property('code', 'exporter_unavailable');
      expect(theirs.output).not.to.include('SRTP Extension negotiated');
    });

    const trusting = (fingerprint) => ({
      [role]: { ...presenting(US), fingerprint },
      [theirRole]: presenting(THEM),
    });

    for (const bits of [256, 384, 512]) {
      it(`trusts a self-signed certificate by its SHA-${bits} fingerprint`, async () => {
        const { session } = await connect(openssl, role, trusting(fingerprintOf(THEM, bits)));
        expect(session.peer.identity).to.deep.include({ pin: THEM.pin, verifiedBy: ['fingerprint'] });
      });
    }

    it('refuses a certificate with another fingerprint', async () => {
      const { ours, theirs } = await meet(openssl, role, trusting(fingerprintOf(US, 256)));
      expect((await ours.failed()).message).to.include('fingerprint');
      await theirs.prints('alert bad certificate');
    });
  });
});
