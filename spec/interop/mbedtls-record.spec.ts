/*
 * The live exchanges that mbedtls-replay.spec.ts replays. Any change to what we send, such as a new extension
 * in a hello, calls for new recordings. With Mbed TLS 3.5's sample programs in DIRECTORY:
 *
 *   MBEDTLS_PROGRAMS=DIRECTORY RECORD=1 npx mocha spec/interop/mbedtls-record.spec.ts
 */
import { expect } from 'chai';
import { udpConnect, udpListen } from '../../transports/udp.js';
import { PSK } from '../support/world.js';
import { mbedtls } from './support/mbedtls.js';
import { playScene, recordingName, SCENES, TURNS } from './support/mbedtls-scene.js';
import { describePeer } from './support/meeting.js';
import { saveRecording } from './support/recording.js';
import { relayTo } from './support/relay.js';
import { LOOPBACK } from './support/sockets.js';

const FLAGS = ['cid=1', 'cid_val=dead', `exchanges=${TURNS}`];

async function conclude(scene, role, { ours, recording }, theirs) {
  expect((await ours.closed()).reason).to.equal('peer');
  await theirs.prints('Use of Connection ID has been negotiated');
  await theirs.prints(`turn ${TURNS}\n`);
  expect(ours.events.filter(({ type }) => type === 'migrated')).to.have.length(role === 'server' ? 1 : 0);
  if (process.env.RECORD) saveRecording(recordingName(scene, role), recording);
}

for (const scene of SCENES) {
  const flags = [...FLAGS, ...scene.flags];

  describePeer(mbedtls, `the exchanges to record, of ${scene.name}`, () => {
    it('completes as client', async () => {
      // After a HelloVerifyRequest it changes sockets and may lose our hello. Our clock would never repeat it.
      const { program, port } = await mbedtls.serve(LOOPBACK, { psk: PSK }, [...flags, 'cookies=0']);
      await conclude(
        scene,
        'client',
        playScene(scene, 'client', udpConnect({ host: LOOPBACK, port })),
        program,
      );
    });

    it('completes as server, with a change of port after the first response', async () => {
      const played = playScene(scene, 'server', udpListen({ host: LOOPBACK, port: 0 }), () =>
        relay.changePort(),
      );
      const relay = await relayTo(await played.ours.bound());
      await conclude(scene, 'server', played, mbedtls.dial(relay.address, { psk: PSK }, flags));
    });
  });
}
