import { expect } from 'chai';
import { createPrivateKey, sign } from 'node:crypto';
import { portableCrypto } from '../../index.js';
import { CRL_SIGNING } from '../support/crl.js';
import { authority, issue } from '../support/pki.js';
import { made } from '../support/tools.js';
import { CA, LEAVES, mutualAuth, presenting } from './support/credentials.js';
import { gnutls, priority } from './support/gnutls.js';
import { connect, describePeer, inBothRoles, meet } from './support/meeting.js';
import { openssl } from './support/openssl.js';

/** Each tool's own way to revoke the certificate in `leaf`. */
const REVOKE = new Map([
  [
    openssl,
    `printf '[ca]\\ndefault_ca=own\\n[own]\\ndatabase=index\\ndefault_md=sha256\\n' >config; touch index
    openssl ca -config config -cert ca -keyfile key -revoke leaf -crl_reason keyCompromise
    openssl ca -config config -cert ca -keyfile key -gencrl -crldays 1 -out list`,
  ],
  [
    gnutls,
    `printf 'crl_next_update = 1\\ncrl_number = 1\\n' >config
    certtool --generate-crl --template config --load-ca-certificate ca --load-ca-privkey key --load-certificate leaf --outfile list`,
  ],
]);

for (const [peer, revoke] of REVOKE) {
  describePeer(peer, 'the credentials that people have', () => {
    inBothRoles((role, theirRole) => {
      const both = (leaf, ca) => {
        const options = { ...presenting(leaf), ca: ca.cert };
        return { client: options, server: options };
      };

      it('takes a chain of P-521, and agrees on a key in it', async () => {
        const root = await authority({ keyType: 'p521', hash: 'SHA-512' });
        const leaf = await issue(root, { keyType: 'p521', hash: 'SHA-512' });
        const flags = peer === gnutls ? priority('-GROUP-ALL:+GROUP-SECP521R1') : ['-groups', 'P-521'];
        const { session } = await connect(peer, role, { ...both(leaf, root), flags });
        expect([session.negotiated.group, session.peer.identity.pin]).to.deep.equal(['p521', leaf.pin]);
      });

      for (const pssSalt of [0, 20, 222]) {
        it(`takes a certificate signed with RSA-PSS and a salt of ${pssSalt} bytes`, async () => {
          const root = await authority({ keyType: 'rsa' });
          const setup = mutualAuth();
          const leaf = await issue(root, { pssSalt });
          const theirs = { ...presenting(leaf), ca: CA.cert };
          const ours = { ...setup[role], ca: root.cert, ...(pssSalt === 20 && { crypto: portableCrypto() }) };
          const { session } = await connect(peer, role, { [role]: ours, [theirRole]: theirs });
          expect(session.peer.identity.pin).to.equal(leaf.pin);
        });
      }

      it('shows a certificate from a PKCS#12 archive', async function () {
        const { cert, key } = LEAVES.p256;
        const [pfx] = made(
          this,
          'openssl pkcs12 -export -in both -passout pass:sesame -out pfx',
          { both: key + cert },
          'pfx',
        );
        const { session } = await connect(peer, role, {
          ...mutualAuth(),
          [role]: { pfx, passphrase: 'sesame', ca: CA.cert },
        });
        expect(session.isOpen).to.be.true;
      });

      it('signs through a hook', async () => {
        const { cert, key } = LEAVES.p384;
        const signed = [];
        const hook = async (data, { hash }) => {
          signed.push(data);
          return sign(hash, data, { key: createPrivateKey(key), dsaEncoding: 'ieee-p1363' });
        };
        await connect(peer, role, { ...mutualAuth(), [role]: { cert, sign: hook, ca: CA.cert } });
        expect(signed).to.have.length(1);
      });

      it('obeys a CRL that its tools have made', async function () {
        const root = await authority({ keyUsage: CRL_SIGNING });
        const [good, bad] = [await issue(root), await issue(root)];
        const [crl] = made(this, revoke, { ca: root.cert, key: root.key, leaf: bad.cert }, 'list');
        await connect(peer, role, { ...both(good, root), ours: { crl } });
        const { ours, theirs } = await meet(peer, role, { ...both(bad, root), ours: { crl } });
        expect((await ours.failed()).code).to.equal('certificate_revoked');
        await theirs.prints(peer === gnutls ? /fatal alert|was revoked/ : 'certificate revoked');
      });
    });
  });
}
