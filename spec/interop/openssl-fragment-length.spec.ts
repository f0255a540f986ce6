import { expect } from 'chai';
import { issue } from '../support/pki.js';
import { CA, mutualAuth } from './support/credentials.js';
import { connect, describePeer, inBothRoles } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { reconnect, visit } from './support/openssl-visit.js';
import { recordsFrom } from './support/relay.js';

const LARGE_LEAF = await issue(CA, { padding: 5000 });

/**
 * The client asks. Our MTU is so large that only the length can be what splits a certificate. OpenSSL's is
 * not, since it cuts a flight in mid-record at 4,096 bytes.
 */
const limitedTo = (length, role) => ({
  ...mutualAuth(LARGE_LEAF),
  ours: { mtu: 9000, ...(role === 'client' && { recordSizeLimit: length }) },
  flags: ['-mtu', 4000, ...(role === 'server' ? ['-maxfraglen', length] : [])],
});

async function expectMessagesUpTo(length, { ours, session, theirs }) {
  expect(session.negotiated.recordSizeLimit).to.deep.equal({ send: length, receive: length });
  const message = `${'y'.repeat(length - 1)}!`;
  expect(() => session.send(`${message}!`))
    .to.throw()
    .with.property('code', 'message_too_large');
  session.send(message);
  await theirs.prints(message);
  theirs.write('x'.repeat(length));
  await ours.receives('x'.repeat(length));
}

describePeer(openssl, 'max_fragment_length', () => {
  inBothRoles((role, theirRole) => {
    for (const length of [512, 1024, 2048, 4096]) {
      it(`keeps flights and messages within ${length} bytes a record`, async () => {
        const meeting = await connect(openssl, role, limitedTo(length, role));
        const largestFrom = (side) =>
          Math.max(...recordsFrom(meeting.relay, side, 'handshake').map(({ body }) => body.length));
        expect(largestFrom(role)).to.equal(length);
        expect(largestFrom(theirRole)).to.be.at.most(length);
        await expectMessagesUpTo(length, meeting);
      });
    }

    it('keeps the length in a resumed session', async () => {
      const meeting = await reconnect(await visit(role, { ...limitedTo(512, role), ...mutualAuth() }));
      expect(meeting.session.negotiated.resumed).to.be.true;
      await expectMessagesUpTo(512, meeting);
    });
  });
});
