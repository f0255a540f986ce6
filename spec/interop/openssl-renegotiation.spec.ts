import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { firstValueFrom } from 'rxjs';
import { hex, mutualAuth } from './support/credentials.js';
import { connect, describePeer, exchange, inBothRoles } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { recordsFrom } from './support/relay.js';
import { scratchFile } from './support/scratch.js';

const LABEL = 'EXPERIMENTAL-interop';
const CREDENTIALS = { 'a PSK': {}, 'certificates on both sides': mutualAuth() };
const COMMAND = { server: 'r\n', client: 'R\n' };
const ALLOWING = { server: ['-client_renegotiation'], client: [] };

/** Waits until a tool that runs with `-state` has read our `count`th Finished. */
const finishes = (theirs, count) => theirs.prints(new RegExp(`(read finished.*){${count}}`, 's'));

describePeer(openssl, 'renegotiation', () => {
  inBothRoles((role, theirRole) => {
    const starters = {
      us: ({ session }) => firstValueFrom(session.renegotiate()),
      OpenSSL: ({ theirs }) => theirs.write(COMMAND[theirRole]),
    };

    for (const [starter, start] of Object.entries(starters)) {
      for (const [credentials, setup] of Object.entries(CREDENTIALS)) {
        it(`changes keys twice with ${credentials}, started by ${starter}`, async () => {
          const [keylogFile, keylog] = [scratchFile(), []];
          const meeting = await connect(openssl, role, {
            ...setup,
            ours: {
              renegotiation: starter !== 'us' && { minInterval: 0 },
              keylog: (line) => keylog.push(line),
            },
            flags: [...ALLOWING[theirRole], '-state', '-keylogfile', keylogFile],
          });
          const { ours, theirs, relay, session } = meeting;
          const { identity } = session.peer;
          for (const count of [1, 2]) {
            await start(meeting);
            expect((await ours.emits('renegotiated', count)).identity).to.deep.equal(identity);
            await finishes(theirs, count + 1);
            await exchange(meeting);
          }
          for (const side of [role, theirRole]) {
            expect(recordsFrom(relay, side, 'application_data').map(({ epoch }) => epoch)).to.deep.equal([
              1, 2, 3,
            ]);
          }
          expect(keylog).to.deep.equal(readFileSync(keylogFile, 'utf8').match(/^CLIENT_RANDOM .*/gm));
          expect(new Set(keylog.map((line) => line.split(' ')[2])).size, 'master secrets').to.equal(3);
        });
      }
    }

    it('is told that OpenSSL declines', async () => {
      const meeting = await connect(openssl, role, { flags: ['-no_renegotiation'] });
      const error = await firstValueFrom(meeting.session.renegotiate()).catch((error) => error);
      expect(error.code).to.equal('renegotiation_refused');
      await exchange(meeting);
    });

    it('declines a second renegotiation that comes too soon', async () => {
      const meeting = await connect(openssl, role, {
        ours: { renegotiation: { minInterval: 60_000 } },
        flags: ['-state'],
      });
      starters.OpenSSL(meeting);
      await meeting.ours.emits('renegotiated');
      await finishes(meeting.theirs, 2);
      await exchange(meeting);
      starters.OpenSSL(meeting);
      await meeting.theirs.prints('alert read:warning:no renegotiation');
    });
  });

  // s_server prints its keying material for the first handshake alone.
  it('exports the same fresh keying material as s_client', async () => {
    const flags = ['-keymatexport', LABEL, '-keymatexportlen', 32, '-prexit'];
    const meeting = await connect(openssl, 'server', { flags });
    const exported = () => hex(meeting.session.exportKeyingMaterial(32, LABEL)).toUpperCase();
    const before = exported();
    await firstValueFrom(meeting.session.renegotiate());
    await exchange(meeting);
    const after = exported();
    meeting.theirs.endInput();
    await meeting.theirs.exited();
    expect(after).not.to.equal(before);
    expect(meeting.theirs.output.match(/(?<=Keying material: )\w+/g)).to.deep.equal([before, after]);
  });
});
