import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { describePeer, exchange, inBothRoles } from './support/meeting.js';
import { describeForms, FORMS, identityOf, showing, SIDES } from './support/raw-keys.js';
import { connect, meet, streamOf } from './support/tls-meeting.js';
import { gnutlsTls as gnutls } from './support/tls-tools.js';

const flags = ['--heartbeat'];

describePeer(gnutls, 'TLS 1.2', () => {
  inBothRoles((role, theirRole) => {
    it('has its pings answered', async () => {
      const meeting = await connect(gnutls, role, { flags });
      expect(meeting.session.negotiated.heartbeat).to.eql({ canPing: true, answers: true });
      for (let count = 0; count < 3; count++) await firstValueFrom(meeting.session.ping());
      expect(meeting.ours.liveness.map(({ state }) => state)).to.eql(['alive', 'alive', 'alive']);
      await exchange(meeting);
    });

    for (const [keyType, leaves] of Object.entries(SIDES)) {
      for (const forms of [FORMS.serverOnly, FORMS.both]) {
        it(`carries data with raw ${keyType} keys (${describeForms(forms)})`, async () => {
          const { session } = await connect(gnutls, role, showing(forms, leaves));
          expect(session.peer.identity).to.deep.include(identityOf(theirRole, forms, leaves));
        });
      }
    }

    it('refuses a raw key that is not the pinned one', async () => {
      const { ours } = await meet(gnutls, role, {
        ...showing(FORMS.both),
        ours: { pin: SIDES.p256[role].pin },
      });
      expect((await ours.failed()).code).to.equal('pin_mismatch');
    });
  });

  it('answers the ping of gnutls-serv, which confirms the response', async () => {
    const { ours, session } = await connect(gnutls, 'client', { flags });
    session.send('**HEARTBEAT**\n');
    await ours.until(() => streamOf(ours).includes('Successfully executed command'));
  });
});
