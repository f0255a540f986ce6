import { expect } from 'chai';
import { publicKeyOf } from './support/credentials.js';
import { gnutls, onlyForms } from './support/gnutls.js';
import { connect, describePeer, inBothRoles, meet } from './support/meeting.js';
import { pinOf } from './support/openssl-tool.js';
import { describeForms, FORMS, identityOf, showing, SIDES } from './support/raw-keys.js';

const setupOf = (forms, leaves = SIDES.p256) => ({ ...showing(forms, leaves), flags: onlyForms(forms) });

describePeer({ ...gnutls, needs: [...gnutls.needs, 'command -v openssl'] }, 'raw public keys', () => {
  inBothRoles((role, theirRole) => {
    for (const [keyType, leaves] of Object.entries(SIDES)) {
      for (const forms of Object.values(FORMS)) {
        it(`carries data with ${keyType} keys (${describeForms(forms)})`, async () => {
          const { session } = await connect(gnutls, role, setupOf(forms, leaves));
          expect(session.peer.identity).to.deep.include(identityOf(theirRole, forms, leaves));
        });
      }

      it(`trusts by hook the ${keyType} key whose pin is the one that OpenSSL computes`, async () => {
        const pin = pinOf(publicKeyOf(leaves[theirRole].key));
        const ours = { pin: undefined, verify: (identity) => identity.pin === pin };
        const { session } = await connect(gnutls, role, { ...setupOf(FORMS.both, leaves), ours });
        expect(session.peer.identity).to.deep.include({ type: 'raw-key', pin, verifiedBy: ['hook'] });
      });
    }

    for (const [code, ours] of Object.entries({
      pin_mismatch: { pin: SIDES.p256[role].pin },
      peer_rejected: { pin: undefined, verify: () => false },
    })) {
      it(`refuses a key that it does not trust with ${code}`, async () => {
        const meeting = await meet(gnutls, role, { ...setupOf(FORMS.both), ours });
        expect((await meeting.ours.failed()).code).to.equal(code);
        await meeting.theirs.prints('A TLS fatal alert has been received');
      });
    }

    describe('with a client that has no key', () => {
      function keyless(clientAuth) {
        // gnutls-cli cancels the handshake if it is asked for a raw key that it lacks, so it offers none.
        return { ...setupOf(FORMS.serverOnly), server: { ...showing(FORMS.both).server, clientAuth } };
      }

      it('connects if one is optional', async () => {
        const { session } = await connect(gnutls, role, keyless('optional'));
        expect(session.peer.identity).to.deep.include(identityOf(theirRole, FORMS.serverOnly));
      });

      it('fails if one is required', async () => {
        const { ours, theirs } = await meet(gnutls, role, keyless('required'));
        // Over UDP, gnutls-serv gives up without an alert.
        if (role === 'client') await theirs.prints('No certificate was found');
        else expect((await ours.failed()).code).to.equal('certificate_required');
      });
    });
  });

  it('shows gnutls-cli the public half of our key', async () => {
    const { flags, ...setup } = setupOf(FORMS.serverOnly);
    const { theirs } = await connect(gnutls, 'server', { ...setup, flags: [...flags, '--print-cert'] });
    expect(theirs.output)
      .to.include('Certificate type: Raw Public Key')
      .and.include(publicKeyOf(SIDES.p256.server.key));
  });
});
