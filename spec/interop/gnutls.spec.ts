import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { credentialsFor, LEAVES, mutualAuth } from './support/credentials.js';
import { gnutls, priority } from './support/gnutls.js';
import { connect, describePeer, exchange, inBothRoles } from './support/meeting.js';
import { carries } from './support/relay.js';
import { suitesListedBy } from './support/suites.js';

const SHARED_SUITES = suitesListedBy('gnutls-cli', ['--list']);

const only = ({ keyExchange, cipher }) =>
  priority(`-KX-ALL:+${keyExchange.replace('_', '-')}:-CIPHER-ALL:+${cipher}`.toUpperCase());

describePeer(gnutls, 'tools', () => {
  it('shares all of our suites but the four of RFC 8442', () => {
    expect(SHARED_SUITES).to.have.length(14);
  });

  inBothRoles((role) => {
    for (const suite of SHARED_SUITES) {
      // gnutls-cli 3.7 crashes while it describes an ECDHE_PSK session. The libgnutls peer covers that suite.
      if (role === 'server' && suite.keyExchange === 'ecdhe_psk') continue;
      it(`carries data with ${suite.name}`, async () => {
        const { session } = await connect(gnutls, role, { ...credentialsFor(suite), flags: only(suite) });
        expect(session.negotiated.cipher).to.equal(suite.name);
      });
    }

    for (const [keyType, leaf] of Object.entries(LEAVES)) {
      it(`authenticates both sides with ${keyType} keys`, async () => {
        const { session } = await connect(gnutls, role, mutualAuth(leaf));
        expect(session.peer.identity).to.deep.include({ pin: leaf.pin, verifiedBy: ['ca'] });
      });
    }

    it('field case 11: connects to a peer without RFC 5746', async () => {
      const { session } = await connect(gnutls, role, { flags: priority('%DISABLE_SAFE_RENEGOTIATION') });
      expect(session.negotiated.secureRenegotiation).to.be.false;
    });

    it('has its pings answered', async () => {
      const meeting = await connect(gnutls, role, { flags: ['--heartbeat'] });
      expect(meeting.session.negotiated.heartbeat).to.deep.equal({ canPing: true, answer: true });
      for (let count = 0; count < 3; count++) await firstValueFrom(meeting.session.ping());
      expect(meeting.ours.liveness.filter(({ state }) => state === 'alive')).to.have.length(3);
      await exchange(meeting);
    });
  });

  it('answers the ping of gnutls-serv, which finds no fault with the response', async () => {
    const meeting = await connect(gnutls, 'client', { flags: ['--heartbeat'] });
    meeting.session.send('**HEARTBEAT**\n');
    await meeting.relay.sees(carries('client', 'heartbeat'));
    await exchange(meeting);
    // It confirms nothing, but complains of a wrong response before it turns to the next line.
    const [, afterPing] = await meeting.theirs.prints(/command: \*\*HEARTBEAT(.*?)received\[/s);
    expect(afterPing).not.to.include('ping:');
  });
});
