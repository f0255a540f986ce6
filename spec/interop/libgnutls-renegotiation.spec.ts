import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { libgnutls, verdictOnPing } from './support/libgnutls.js';
import { connect, describePeer, exchange, inBothRoles } from './support/meeting.js';
import { recordsFrom } from './support/relay.js';

const STARTERS = {
  us: ({ session }) => firstValueFrom(session.renegotiate()),
  GnuTLS: ({ theirs }) => theirs.write('/renegotiate\n'),
};

describePeer(libgnutls, 'renegotiation', () => {
  inBothRoles((role) => {
    for (const [starter, start] of Object.entries(STARTERS)) {
      it(`passes data and heartbeats after each of two, started by ${starter}`, async () => {
        const meeting = await connect(libgnutls, role, { ours: { renegotiation: { minInterval: 0 } } });
        const { ours, theirs, relay, session } = meeting;
        for (const count of [1, 2]) {
          await start(meeting);
          await Promise.all([
            ours.emits('renegotiated', count),
            theirs.prints(`handshake ${count + 1} done`),
          ]);
          await exchange(meeting);
          await firstValueFrom(session.ping());
          expect(await verdictOnPing(theirs, 100 + count)).to.equal('GNUTLS_E_SUCCESS');
        }
        const epochs = new Set(recordsFrom(relay, role, 'heartbeat').map(({ epoch }) => epoch));
        expect([...epochs]).to.deep.equal([2, 3]);
      });
    }

    // GnuTLS cannot show the reverse: once it has been allowed to ping, it never takes that back.
    it('allows pings from a renegotiation on', async () => {
      const { session, theirs } = await connect(libgnutls, role, { ours: { heartbeat: { answer: false } } });
      expect(await verdictOnPing(theirs, 100)).to.equal('GNUTLS_E_INVALID_REQUEST');
      await firstValueFrom(session.renegotiate({ heartbeat: { answer: true } }));
      await theirs.prints('handshake 2 done');
      expect(await verdictOnPing(theirs, 101)).to.equal('GNUTLS_E_SUCCESS');
    });
  });
});
