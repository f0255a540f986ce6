import { expect } from 'chai';
import { authority, issue } from '../support/pki.js';
import { CA, mutualAuth, serverAuth } from './support/credentials.js';
import { connect, describePeer, exchange, inBothRoles, meet } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { carries } from './support/relay.js';

/** The most that each tool reads from stdin, and so puts in one record. */
const LARGEST_WRITE = { client: 8192, server: 16_384 };

/** Drops the server's last flight, however it is packed, until the client repeats its own. */
function lastFlightOnce() {
  let clientFlights = 0;
  return (packet) => {
    if (carries('client', 'change_cipher_spec')(packet)) clientFlights++;
    return packet.from === 'server' && clientFlights === 1;
  };
}

describePeer(openssl, 'paths', () => {
  inBothRoles((role, theirRole) => {
    it('connects over IPv6', async () => {
      const { session } = await connect(openssl, role, { ...serverAuth(), host: '::1' });
      expect(session.peer.address.host).to.equal('::1');
    });

    it('fragments and reassembles 6 KB chains at an MTU of 300', async () => {
      const upper = await authority({ issuer: CA, padding: 1600 });
      const lower = await authority({ issuer: upper, padding: 1600 });
      const leaf = await issue(lower, { padding: 1600 });
      const { session, relay } = await connect(openssl, role, {
        ...mutualAuth(leaf),
        ours: { mtu: 300 },
        flags: ['-mtu', 300],
      });
      expect(session.peer.identity.chain).to.have.length(4);
      expect(Math.max(...relay.packets.map(({ data }) => data.length))).to.be.at.most(300);
    });

    for (const size of [4097, 8192, 8500, 16_384].filter((size) => size <= LARGEST_WRITE[theirRole])) {
      it(`field case 9: receives ${size} bytes in one record`, async () => {
        const { ours, theirs } = await connect(openssl, role);
        theirs.write('x'.repeat(size));
        await ours.until(() => ours.received.length > 1);
        expect(ours.received[1]).to.equal('x'.repeat(size));
      });
    }

    it('field case 9: sends 16,384 bytes in one record, and no more', async () => {
      const { session, theirs, relay } = await connect(openssl, role);
      const message = `${'x'.repeat(16_383)}!`;
      expect(() => session.send(`${message}!`))
        .to.throw()
        .with.property('code', 'message_too_large');
      session.send(message);
      await theirs.prints(message);
      expect(relay.packets.at(-1).records.map(({ body }) => body.length > 16_384)).to.deep.equal([true]);
    });

    it("field case 1: recovers when the server's last flight is lost", async () => {
      const { ours, theirs, relay } = await meet(openssl, role, { path: { drop: lastFlightOnce() } });
      // Data sent before the flight is repeated would be lost with it.
      await relay.sees((packet) => carries('server', 'change_cipher_spec')(packet) && !packet.dropped);
      await exchange({ ours, theirs });
      expect(relay.packets.find(carries('server', 'change_cipher_spec')).dropped).to.be.true;
    });

    it('field case 28: makes one session, and no storm, over a round trip of 1.2 s', async () => {
      const { ours, relay } = await connect(openssl, role, { path: { delay: 600 } });
      expect(ours.sessions).to.have.length(1);
      expect(ours.failures).to.be.empty;
      // Three flights of one datagram each, which go out again on our timer and on the peer's repeat.
      expect(relay.packets.filter(carries(role, 'handshake')).length).to.be.within(4, 9);
    });
  });
});
