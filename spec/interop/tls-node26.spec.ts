/* Pending until `npm run setup:node26` has run, or NODE26 names a binary. */
import { expect } from 'chai';
import { LEAVES, mutualAuth, serverAuth } from './support/credentials.js';
import { exportedBy } from './support/exporter.js';
import { describePeer, inBothRoles } from './support/meeting.js';
import { node26, outcomeAt } from './support/node26.js';
import { connect } from './support/tls-meeting.js';

/** Each version, with a group that Node is restricted to. */
const CASES = [
  ['1.2', 'x25519'],
  ['1.3', 'x25519mlkem768'],
];

describePeer(node26, 'TLS', () => {
  inBothRoles((role, theirRole) => {
    for (const [version, group] of CASES) {
      it(`agrees on the cipher and the exported keys with TLS ${version} and ${group}`, async () => {
        const credentials = mutualAuth(LEAVES.ed25519);
        const setup = {
          ...credentials,
          version,
          [theirRole]: { ...credentials[theirRole], groups: [group] },
        };
        const { session, theirs } = await connect(node26, role, setup);
        expect(session.negotiated).to.include({ protocol: version, group });
        expect(await outcomeAt(theirs)).to.deep.equal({
          protocol: version,
          cipher: session.negotiated.cipher,
          exported: exportedBy(session),
        });
      });
    }

    it('settles on the hybrid group with the defaults of both', async () => {
      const { session } = await connect(node26, role, { ...serverAuth(), version: '1.3' });
      expect(session.negotiated.group).to.equal('x25519mlkem768');
    });
  });
});
