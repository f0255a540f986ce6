import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { libgnutls, verdictOnPing } from './support/libgnutls.js';
import { connect, describePeer, exchange, inBothRoles } from './support/meeting.js';
import { carries } from './support/relay.js';

/** Drops the first `count` heartbeats from `side`. */
const losing = (side, count) => ({ drop: (packet) => carries(side, 'heartbeat')(packet) && count-- > 0 });

describePeer(libgnutls, 'beyond the tools', () => {
  inBothRoles((role) => {
    it('answers pings of any size to the satisfaction of GnuTLS', async () => {
      const { theirs } = await connect(libgnutls, role);
      for (const size of [17, 100, 1000, 16_000]) {
        expect(await verdictOnPing(theirs, size), `${size} bytes`).to.equal('GNUTLS_E_SUCCESS');
      }
    });

    it('answers again when GnuTLS repeats a ping whose response was lost', async () => {
      const { theirs, relay } = await connect(libgnutls, role, { path: losing(role, 1) });
      expect(await verdictOnPing(theirs, 100)).to.equal('GNUTLS_E_SUCCESS');
      expect(relay.packets.filter(carries(role, 'heartbeat')).length).to.be.at.least(2);
    });

    it('probes an idle peer, which is silent while a request is lost, and then alive', async () => {
      const setup = { ours: { heartbeat: { idle: 1000 } }, path: losing(role, 1) };
      const { ours } = await connect(libgnutls, role, setup);
      await ours.until(() => ours.liveness.some(({ state }) => state === 'alive'));
      expect(ours.liveness[0]).to.include({ state: 'silent', attempt: 1 });
    });

    it('forbids pings in a way that GnuTLS obeys, and may still send its own', async () => {
      const { session, theirs } = await connect(libgnutls, role, { ours: { heartbeat: { answer: false } } });
      expect(await verdictOnPing(theirs, 100)).to.equal('GNUTLS_E_INVALID_REQUEST');
      expect(await firstValueFrom(session.ping())).to.be.at.least(0);
    });

    it('sends no ping where GnuTLS forbids it', async () => {
      const meeting = await connect(libgnutls, role, { flags: ['forbid-pings'] });
      const error = await firstValueFrom(meeting.session.ping()).catch((error) => error);
      expect(error.code).to.equal('heartbeat_unavailable');
      await exchange(meeting);
      expect(meeting.relay.packets.filter(carries(role, 'heartbeat'))).to.be.empty;
    });

    it('carries data with ECDHE_PSK', async () => {
      const cipher = 'TLS_ECDHE_PSK_WITH_CHACHA20_POLY1305_SHA256';
      const { session } = await connect(libgnutls, role, { ours: { ciphers: [cipher] } });
      expect(session.negotiated.cipher).to.equal(cipher);
    });

    it('closes cleanly on close_notify', async () => {
      const { ours, theirs } = await connect(libgnutls, role);
      theirs.endInput();
      expect((await ours.closed()).reason).to.equal('peer');
      expect(ours.completed).to.equal(role === 'client');
    });

    // GnuTLS sends no datagram above 16,384 bytes, header and tag included.
    for (const size of [4097, 8500, 16_000]) {
      it(`field case 9: passes ${size} bytes in one record, each way`, async () => {
        const { ours, session, theirs } = await connect(libgnutls, role);
        theirs.write(`/send ${size}\n`);
        await ours.receives('x'.repeat(size));
        session.send('y'.repeat(size));
        await theirs.prints(`received ${size}: ${'y'.repeat(size)}\n`);
      });
    }
  });
});
