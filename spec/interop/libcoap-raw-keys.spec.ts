import { expect } from 'chai';
import { holds, spkiOf } from '../support/keys.js';
import { completeGet } from './support/coap.js';
import { libcoap } from './support/libcoap.js';
import { describePeer, inBothRoles, meet } from './support/meeting.js';
import { describeForms, FORMS, identityOf, showing, SIDES } from './support/raw-keys.js';

/** Mandatory with raw keys (RFC 7252 §9.1.3.2). */
const CIPHER = 'TLS_ECDHE_ECDSA_WITH_AES_128_CCM_8';

const peer = libcoap('gnutls');

function formSent({ packets }, leaf) {
  if (holds(packets, leaf.der)) return 'x509';
  return holds(packets, spkiOf(leaf)) ? 'raw-key' : undefined;
}

describePeer(peer, `a GET with raw public keys and ${CIPHER}`, () => {
  inBothRoles((role, theirRole) => {
    function start(forms, ours = {}) {
      const { client, server } = showing(forms);
      // coap-client speaks of raw keys only if it has one, even where it is not asked for it.
      const spare = role === 'server' && { key: SIDES.p256.client.key };
      return meet(peer, role, {
        client: { ...spare, ...client },
        server,
        ours: { ciphers: [CIPHER], ...ours },
      });
    }

    // coap-server cannot be told to want one form of its client and show another itself.
    for (const forms of role === 'client' ? [FORMS.serverOnly, FORMS.both] : Object.values(FORMS)) {
      it(`is answered (${describeForms(forms)})`, async () => {
        const meeting = await start(forms);
        const session = await completeGet(meeting, role);
        expect(session.peer.identity).to.deep.include(identityOf(theirRole, forms));
        expect(session.negotiated.cipher).to.equal(CIPHER);
        expect(formSent(meeting.relay, SIDES.p256[role]), 'our key on the wire').to.equal(forms[role]);
      });
    }

    it('is answered when a hook trusts the key', async () => {
      const verify = ({ pin }) => pin === SIDES.p256[theirRole].pin;
      const session = await completeGet(await start(FORMS.both, { pin: undefined, verify }), role);
      expect(session.peer.identity).to.deep.include({ type: 'raw-key', verifiedBy: ['hook'] });
    });

    it('is refused when the key is not the pinned one', async () => {
      const { ours } = await start(FORMS.both, { pin: SIDES.p256[role].pin });
      expect((await ours.failed()).code).to.equal('pin_mismatch');
    });
  });
});
