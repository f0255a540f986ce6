import { expect } from 'chai';
import { portableCrypto } from '../../index.js';
import { nativeCrypto } from '../../lib/crypto/native/index.js';
import { GROUPS } from '../../lib/messages/algorithms.js';
import { SIGNATURE_SCHEMES } from '../../lib/crypto/signature-schemes.js';
import { tunedCrypto } from '../../lib/platform/node.js';
import { HAS_TUNED_PATH } from '../lib/foreign/support.js';
import { credentialsFor, LEAVES, mutualAuth, serverAuth } from './support/credentials.js';
import { connect, describePeer, inBothRoles, meet } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { scratchFile } from './support/scratch.js';
import { suitesListedBy } from './support/suites.js';

const PROVIDERS = {
  native: nativeCrypto(),
  portable: portableCrypto(),
  ...(HAS_TUNED_PATH && { EVP: tunedCrypto() }),
};
const SHARED_SUITES = suitesListedBy('openssl', ['ciphers', '-V', 'ALL:@SECLEVEL=0']);
const GROUP_NAMES = { x25519: 'X25519', p256: 'P-256', p384: 'P-384', p521: 'P-521' };
const SIGNATURE_NAMES = { ecdsa: 'ECDSA', 'rsa-pss': 'RSA-PSS', 'rsa-pkcs1': 'RSA' };

const schemeName = ({ name, hash }) => (hash ? `${SIGNATURE_NAMES[name]}+${hash.toUpperCase()}` : name);

/** Flags with which OpenSSL makes and accepts only this signature, in either message. */
function signingWith(name, theirRole) {
  if (name !== 'ed25519' || theirRole === 'client') return ['-sigalgs', name, '-client_sigalgs', name];
  // Over DTLS, s_server 3.0 enables the ECDSA suites only if it also has an ECDSA key that it could use.
  const spare = ['-dcert', scratchFile(LEAVES.p256.cert), '-dkey', scratchFile(LEAVES.p256.key)];
  return [...spare, '-serverpref', '-sigalgs', `${name}:ECDSA+SHA256`, '-client_sigalgs', name];
}

describePeer(openssl, 'algorithms', () => {
  it('shares all of our suites but the four of RFC 8442', () => {
    expect(SHARED_SUITES).to.have.length(14);
  });

  inBothRoles((role, theirRole) => {
    for (const [provider, crypto] of Object.entries(PROVIDERS)) {
      describe(`with the ${provider} provider`, () => {
        for (const suite of SHARED_SUITES) {
          it(`carries data with ${suite.name}`, async () => {
            // From 3.2 on, OpenSSL keeps CCM_8 for its lowest security level.
            const flags = ['-cipher', `${suite.words[2]}:@SECLEVEL=0`];
            const { session } = await connect(openssl, role, {
              ...credentialsFor(suite),
              ours: { crypto },
              flags,
            });
            expect(session.negotiated.cipher).to.equal(suite.name);
          });
        }

        for (const { name } of GROUPS) {
          it(`agrees on a key in ${name}`, async () => {
            const flags = ['-groups', GROUP_NAMES[name]];
            const { session } = await connect(openssl, role, {
              ...serverAuth(LEAVES.rsa),
              ours: { crypto },
              flags,
            });
            expect(session.negotiated.group).to.equal(name);
          });
        }

        for (const { algorithm, key } of SIGNATURE_SCHEMES) {
          const name = schemeName(algorithm);
          it(`signs and verifies ServerKeyExchange and CertificateVerify with ${name}`, async () => {
            const setup = {
              ...mutualAuth(LEAVES[key]),
              ours: { crypto },
              flags: signingWith(name, theirRole),
            };
            const { session, theirs } = await connect(openssl, role, setup);
            expect(session.peer.identity.pin).to.equal(LEAVES[key].pin);
            await theirs.prints(new RegExp(`^Peer signature type: ${name.split('+')[0]}$`, 'im'));
            if (algorithm.hash) await theirs.prints(`Peer signing digest: ${algorithm.hash.toUpperCase()}`);
          });
        }
      });
    }

    for (const [only, cipher] of [
      ['PSK-AES128-CCM8', 'TLS_PSK_WITH_AES_128_CCM_8'],
      ['PSK-AES128-GCM-SHA256', 'TLS_PSK_WITH_AES_128_GCM_SHA256'],
    ]) {
      it(`field case 23: needs no option for a peer that has only ${cipher}`, async () => {
        const { session } = await connect(openssl, role, { flags: ['-cipher', `${only}:@SECLEVEL=0`] });
        expect(session.negotiated.cipher).to.equal(cipher);
      });
    }

    it('field case 23: says so when there is no suite in common', async () => {
      const { ours, theirs } = await meet(openssl, role, { flags: ['-cipher', 'PSK-AES128-CBC-SHA256'] });
      const error = await ours.failed();
      expect(error.code).to.equal(role === 'server' ? 'no_common_suite' : 'alert_received');
      expect(error.alert).to.equal('handshake_failure');
      expect(error.message).to.match(/cipher suite/i);
      await theirs.prints(theirRole === 'server' ? 'no shared cipher' : 'alert handshake failure');
    });
  });
});
