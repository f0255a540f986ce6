/*
 * The live exchanges that pion-replay.spec.ts replays. Any change to what we send, such as a new extension in a
 * hello, calls for new recordings. With the program of support/pion-peer.go at PATH:
 *
 *   PION_PEER=PATH RECORD=1 npx mocha spec/interop/pion-record.spec.ts
 */
import { expect } from 'chai';
import { formatAddress } from '../../index.js';
import { udpConnect, udpListen } from '../../transports/udp.js';
import { PROTOCOLS } from '../support/world.js';
import { LEAVES, presenting } from './support/credentials.js';
import { describePeer } from './support/meeting.js';
import { pion } from './support/pion.js';
import { LAST_LINE, playScene, recordingName } from './support/pion-scene.js';
import { saveRecording } from './support/recording.js';
import { relayTo } from './support/relay.js';
import { LOOPBACK } from './support/sockets.js';

/** Made for this run. What we need of it is saved with the recording. */
const SERVER = presenting(LEAVES.p256);

for (const protocol of PROTOCOLS) {
  async function conclude(role, { ours, recording }, theirs) {
    await ours.receives(LAST_LINE);
    theirs.endInput();
    expect((await ours.closed()).reason).to.equal('peer');
    if (process.env.RECORD) saveRecording(recordingName(protocol, role), recording);
  }

  describePeer(pion, `the exchanges of ${protocol} to record`, () => {
    it('completes as client, and is followed to its new port', async () => {
      const { program, port } = await pion.serve(LOOPBACK, { ...SERVER, protocol, idLength: 4 });
      const relay = await relayTo({ host: LOOPBACK, port });
      const credentials = { pin: LEAVES.p256.pin };
      const scene = playScene(protocol, 'client', udpConnect(relay.address), credentials, relay.changePort);
      await conclude('client', scene, program);
      await program.prints(`to ${formatAddress(relay.changePort().to)}: ${LAST_LINE}`);
    });

    it('completes as server, and follows pion to its new port', async () => {
      const transport = udpListen({ host: LOOPBACK, port: 0 });
      const scene = playScene(protocol, 'server', transport, SERVER, () => relay.changePort());
      const relay = await relayTo(await scene.ours.bound());
      await conclude('server', scene, pion.dial(relay.address, { protocol, idLength: 4 }));
      expect(scene.ours.session.peer.address).to.deep.equal(relay.changePort().to);
    });
  });
}
