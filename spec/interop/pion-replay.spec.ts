/*
 * Replays exchanges that pion/dtls took part in, so that the return routability check is guarded where that peer is
 * missing. After a deliberate change to what we send, record them again:
 *
 *   PION_PEER=PATH RECORD=1 npx mocha spec/interop/pion-record.spec.ts
 */
import { expect } from 'chai';
import { PROTOCOLS } from '../support/world.js';
import { inBothRoles } from './support/meeting.js';
import { LAST_LINE, playScene, recordingName } from './support/pion-scene.js';
import { loadRecording, playback } from './support/recording.js';
import { tearDown } from './support/teardown.js';

for (const protocol of PROTOCOLS) {
  describe(`pion, recorded: the return routability check in ${protocol}`, () => {
    afterEach(tearDown);

    inBothRoles((role) => {
      it('sends the datagrams that pion accepted, byte for byte, and reads those that it sent', () => {
        const recorded = loadRecording(recordingName(protocol, role));
        const { transport, play } = playback(recorded);
        const { ours, recording } = playScene(protocol, role, transport, recorded.credentials);
        play();
        expect(recording.datagrams).to.deep.equal(recorded.datagrams);
        expect(ours.session.negotiated.connectionId.returnRoutabilityCheck).to.be.true;
        expect(ours.of('migrated')).to.have.length(role === 'server' ? 1 : 0);
        expect([ours.received.at(-1), ours.counts.drops]).to.deep.equal([LAST_LINE, {}]);
        expect(ours.closings.map(({ reason }) => reason)).to.deep.equal(['peer']);
      });
    });
  });
}
