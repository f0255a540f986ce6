/*
 * Replays exchanges that Mbed TLS 3.5.2 took part in, so that Connection ID, with an AEAD and with CBC, is guarded
 * where that peer is missing. After a deliberate change to what we send, record them again:
 *
 *   MBEDTLS_PROGRAMS=DIRECTORY RECORD=1 npx mocha spec/interop/mbedtls-record.spec.ts
 */
import { expect } from 'chai';
import { hex } from './support/credentials.js';
import { playScene, recordingName, SCENES, TURNS } from './support/mbedtls-scene.js';
import { inBothRoles } from './support/meeting.js';
import { loadRecording, playback } from './support/recording.js';
import { tearDown } from './support/teardown.js';

function replay(scene, role) {
  const recorded = loadRecording(recordingName(scene, role));
  const { transport, play } = playback(recorded);
  const { ours, recording } = playScene(scene, role, transport);
  play();
  return { ours, actual: recording.datagrams, expected: recorded.datagrams };
}

for (const scene of SCENES) {
  describe(`Mbed TLS, recorded: ${scene.name}`, () => {
    afterEach(tearDown);

    inBothRoles((role) => {
      it('sends the datagrams that Mbed TLS accepted, byte for byte, and reads those that it sent', () => {
        const { ours, actual, expected } = replay(scene, role);
        expect(actual).to.deep.equal(expected);
        expect(hex(ours.session.negotiated.connectionId.theirs)).to.equal('dead');
        expect(ours.session.negotiated.encryptThenMac).to.equal(scene.encryptThenMac);
        expect(ours.received).to.have.length(TURNS);
        for (const message of ours.received) expect(message).to.include('HTTP/1.0');
        expect(ours.closings.map(({ reason }) => reason)).to.deep.equal(['peer']);
      });
    });

    it('follows the client to its new port', () => {
      const { ours, expected } = replay(scene, 'server');
      const senders = expected.flatMap(({ from }) => from ?? []);
      const moves = ours.events.filter(({ type }) => type === 'migrated').map(({ from, to }) => [from, to]);
      expect(moves).to.deep.equal([[senders[0], senders.at(-1)]]);
    });
  });
}
