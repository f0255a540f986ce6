/*
 * Replays exchanges that BoringSSL took part in, so that the data, ACKs and KeyUpdates of DTLS 1.3 are guarded
 * where that peer is missing. After a deliberate change to what we send, record them again:
 *
 *   BORINGSSL_DIR=DIRECTORY RECORD=1 npx mocha spec/interop/boringssl-record.spec.ts
 */
import { expect } from 'chai';
import { LINES, playScene, recordingName } from './support/boringssl-scene.js';
import { exportedBy } from './support/exporter.js';
import { inBothRoles } from './support/meeting.js';
import { loadRecording, playback } from './support/recording.js';
import { tearDown } from './support/teardown.js';

describe('BoringSSL, recorded: DTLS 1.3', () => {
  afterEach(tearDown);

  inBothRoles((role) => {
    it('sends the datagrams that BoringSSL accepted, byte for byte, and reads those that it sent', () => {
      const recorded = loadRecording(recordingName(role));
      const { transport, play } = playback(recorded);
      const { ours, recording } = playScene(role, transport, recorded.credentials);
      play();
      expect(recording.datagrams).to.deep.equal(recorded.datagrams);
      expect(ours.session.negotiated).to.include({ protocol: '1.3', group: 'x25519mlkem768' });
      expect(exportedBy(ours.session)).to.equal(recorded.exported);
      expect(ours.received).to.deep.equal(LINES);
      expect(ours.closings.map(({ reason }) => reason)).to.deep.equal(['peer']);
    });
  });
});
