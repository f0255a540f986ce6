/*
 * The live exchanges that boringssl-replay.spec.ts replays. Any change to what we send, such as a new extension
 * in a hello, calls for new recordings. With a built tree of BoringSSL in DIRECTORY:
 *
 *   BORINGSSL_DIR=DIRECTORY RECORD=1 npx mocha spec/interop/boringssl-record.spec.ts
 */
import { expect } from 'chai';
import { udpConnect, udpListen } from '../../transports/udp.js';
import { boringssl, outcomeAt } from './support/boringssl.js';
import { LINES, playScene, recordingName } from './support/boringssl-scene.js';
import { LEAVES, mutualAuth, presenting } from './support/credentials.js';
import { describePeer } from './support/meeting.js';
import { saveRecording } from './support/recording.js';
import { LOOPBACK } from './support/sockets.js';

/** Made for this run, and saved with the recording. */
const OURS = { ...presenting(LEAVES.p256), pin: LEAVES.ed25519.pin };
const THEIRS = { ...mutualAuth(LEAVES.ed25519).server, groups: ['x25519mlkem768', 'x25519'] };

async function conclude(role, { ours, recording }, theirs) {
  const { exported, ...outcome } = await outcomeAt(theirs);
  expect(outcome).to.include({ protocol: '1.3', group: 'x25519mlkem768', hasPeerCertificate: true });
  await ours.receives(LINES.at(-1));
  await theirs.prints('epochs read=4 write=4\n');
  theirs.endInput();
  expect((await ours.closed()).reason).to.equal('peer');
  if (process.env.RECORD) saveRecording(recordingName(role), { exported, ...recording });
}

describePeer(boringssl, 'the exchanges to record', () => {
  it('completes as client', async () => {
    const { program, port } = await boringssl.serve(LOOPBACK, THEIRS);
    await conclude('client', playScene('client', udpConnect({ host: LOOPBACK, port }), OURS), program);
  });

  it('completes as server', async () => {
    const scene = playScene('server', udpListen({ host: LOOPBACK, port: 0 }), OURS);
    await conclude('server', scene, boringssl.dial(await scene.ours.bound(), THEIRS, ['echo']));
  });
});
