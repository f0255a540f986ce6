import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { gnutls, tlsPriority } from './support/gnutls.js';
import { describePeer, exchange, inBothRoles } from './support/meeting.js';
import { describeForms, FORMS, identityOf, showing, SIDES } from './support/raw-keys.js';
import { connect, heldTo, streamOf } from './support/tls-meeting.js';

const flags = ['--heartbeat'];

for (const version of ['1.2', '1.3']) {
  const { connect, meet } = heldTo(version);

  describePeer(gnutls, `TLS ${version}`, () => {
    inBothRoles((role, theirRole) => {
      it('has its pings answered', async () => {
        const meeting = await connect(gnutls, role, { flags });
        expect(meeting.session.negotiated.heartbeat).to.eql({ canPing: true, answer: true });
        for (let count = 0; count < 3; count++) await firstValueFrom(meeting.session.ping());
        expect(meeting.ours.liveness.map(({ state }) => state)).to.eql(['alive', 'alive', 'alive']);
        await exchange(meeting);
      });

      for (const [keyType, leaves] of Object.entries(SIDES)) {
        for (const forms of [FORMS.serverOnly, FORMS.both]) {
          it(`carries data with raw ${keyType} keys (${describeForms(forms)})`, async () => {
            const { session } = await connect(gnutls, role, showing(forms, leaves));
            expect(session.negotiated.protocol).to.equal(version);
            expect(session.peer.identity).to.deep.include(identityOf(theirRole, forms, leaves));
          });
        }
      }

      // GnuTLS ends the connection at a record above its limit.
      it('agrees on a record_size_limit for each side, and splits data at that of GnuTLS', async () => {
        const limited = { ours: { recordSizeLimit: 900 }, flags: ['--recordsize', 600] };
        const { ours, theirs, session, echoes } = await connect(gnutls, role, limited);
        // In 1.3 the content type counts (RFC 8449 §4), and GnuTLS adds a byte for it to its own limit.
        const receive = version === '1.3' ? 899 : 900;
        expect(session.negotiated.recordSizeLimit).to.eql({ send: 600, receive });
        const text = `${'y'.repeat(3000)}\n`;
        session.send(text);
        await (echoes ? ours.until(() => streamOf(ours).includes(text)) : theirs.prints(text));
      });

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
}

describePeer(gnutls, 'TLS 1.3 PSK modes', () => {
  it('serves a client that has only psk_ke, without a key exchange', async () => {
    const version = '1.3';
    const { session } = await connect(gnutls, 'server', {
      version,
      flags: tlsPriority({ version }, '-KX-ALL:+PSK'),
    });
    expect(session.negotiated).to.include({ protocol: '1.3', group: undefined });
  });

  it('takes psk_dhe_ke from a client that has both', async () => {
    const { session } = await connect(gnutls, 'server', { version: '1.3' });
    expect(session.negotiated).to.include({ protocol: '1.3', group: 'x25519' });
  });
});
