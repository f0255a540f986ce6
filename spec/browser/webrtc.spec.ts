import { expect } from 'chai';
import { inBothRoles } from '../interop/support/meeting.js';
import { awaited } from '../interop/support/wait.js';
import { issue } from '../support/pki.js';
import { openSrtp } from './support/srtp.js';
import { call, describeWebRtc, fingerprintOf, OUR_CERTIFICATE } from './support/webrtc.js';

/** Our options for each version, and its `tlsVersion` in the statistics. Chromium always has both. */
const VERSIONS = [
  { protocol: '1.2', options: { protocol: '1.2' }, tlsVersion: 'FEFD' },
  { protocol: '1.3', options: {}, tlsVersion: 'FEFC' },
];

const RSA = {
  name: 'RSASSA-PKCS1-v1_5',
  hash: 'SHA-256',
  modulusLength: 2048,
  publicExponent: Uint8Array.of(1, 0, 1),
};

const STRANGER = fingerprintOf(await issue(undefined, { name: 'stranger' }));

describeWebRtc('DTLS-SRTP', () => {
  for (const { protocol, options, tlsVersion } of VERSIONS) {
    describe(`DTLS ${protocol}`, () => {
      inBothRoles((role, theirRole) => {
        it('connects, and exports the keys of the media that Chromium sends', async () => {
          const { ours, srtp, stats } = await call(role, { options });
          const session = await ours.established();
          expect(session.negotiated).to.include({ protocol, srtp: 'SRTP_AEAD_AES_128_GCM' });
          expect(session.peer.identity.verifiedBy).to.deep.equal(['fingerprint']);

          const { remoteCertificate, ...transport } = await stats();
          expect(transport).to.include({
            dtlsState: 'connected',
            dtlsRole: theirRole,
            tlsVersion,
            dtlsCipher: session.negotiated.cipher,
            srtpCipher: 'SRTP_AEAD_AES_128_GCM',
          });
          expect(`sha-256 ${remoteCertificate.fingerprint}`).to.equal(fingerprintOf(OUR_CERTIFICATE));

          const packet = await awaited(srtp, () => 'an SRTP packet');
          const { local, remote } = session.exportSrtpKeys();
          expect(openSrtp(packet, remote)).not.to.be.empty;
          expect(() => openSrtp(packet, local)).to.throw('unable to authenticate');
        });

        it('connects when Chromium has an RSA certificate', async () => {
          const { ours, stats } = await call(role, { options, theirKey: RSA });
          await ours.established();
          expect(await stats()).to.include({ dtlsState: 'connected', tlsVersion });
        });

        it('refuses Chromium when it expects another fingerprint', async () => {
          const { ours } = await call(role, { options: { ...options, fingerprint: STRANGER } });
          expect((await ours.failed()).message).to.include('fingerprint');
        });

        it('is refused when it has announced another fingerprint', async () => {
          const { stats } = await call(role, { options, announced: STRANGER });
          expect(await stats()).to.include({ dtlsState: 'failed' });
        });
      });
    });
  }
});
