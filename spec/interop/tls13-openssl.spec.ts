import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { firstValueFrom, map } from 'rxjs';
import { memorySessionStore } from '../../index.js';
import { PSK } from '../support/world.js';
import { hex, mutualAuth, serverAuth } from './support/credentials.js';
import { describePeer, exchange, inBothRoles } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { scratchFile } from './support/scratch.js';
import { LOOPBACK } from './support/sockets.js';
import { heldTo, settled, streamOf } from './support/tls-meeting.js';

const { connect, host, meet } = heldTo('1.3');

/** Counts a handshake message in what `-msg` prints. */
const count = ({ output }, direction, name) =>
  output.match(new RegExp(`^${direction} .*, ${name}$`, 'gm'))?.length ?? 0;

const keyUpdatesAt = (theirs) => ({
  sent: count(theirs, '>>>', 'KeyUpdate'),
  received: count(theirs, '<<<', 'KeyUpdate'),
});

const hellosAt = (theirs) => count(theirs, '...', 'ClientHello');

/** s_client sends a share for the first alone. */
const X25519_FIRST = openssl.onlyGroups('X25519', 'P-384');

/** Leaves the server with a group for which the client has sent no share. */
const retrying = (role) =>
  role === 'client'
    ? { ours: {}, flags: ['-msg', ...openssl.onlyGroups('P-384')] }
    : { ours: { groups: ['p384'] }, flags: ['-msg', ...X25519_FIRST] };

/** Gives the supported_versions of a hello a type that nobody knows, and leaves other records alone. */
const hidingVersions = (data) =>
  data[0] === 22 ? Buffer.from(hex(data).replace(/002b(00....0304)/, 'fafa$1'), 'hex') : data;

/** A session `file` that allows early data, which only another server can issue, and the `key` in it. */
async function sessionForEarlyData() {
  const [{ client, server }, file, version] = [serverAuth(), scratchFile(), '1.3'];
  const issuing = ['-early_data', '-num_tickets', 1, ...openssl.onlyCipher('TLS_AES_128_GCM_SHA256')];
  const { port } = await openssl.serve(LOOPBACK, { ...server, version }, issuing);
  const visitor = openssl.dial({ host: LOOPBACK, port }, { ...client, version }, ['-sess_out', file]);
  const [, key] = await visitor.prints(/Resumption PSK: (\w+)\n[^]*Max Early Data: 16384/);
  return { file, key: Buffer.from(key, 'hex') };
}

describePeer(openssl, 'TLS 1.3 handshakes and keys', () => {
  inBothRoles((role) => {
    for (const [name, credentials] of Object.entries({ certificates: mutualAuth(), 'a PSK': {} })) {
      it(`goes through a HelloRetryRequest with ${name}`, async () => {
        const { session, theirs } = await connect(openssl, role, { ...credentials, ...retrying(role) });
        expect(session.negotiated.group).to.equal('p384');
        expect(hellosAt(theirs)).to.equal(2);
      });
    }

    it('resumes through a HelloRetryRequest', async () => {
      const [file, { ours, flags }] = [scratchFile(), retrying(role)];
      const resuming = { ...ours, resumption: { store: memorySessionStore() } };
      const { dial } = await host(openssl, role, { ...serverAuth(), ours: resuming, flags });
      const first = await settled(dial([...flags, '-sess_out', file]));
      first.session.close();
      await (role === 'client' ? first.theirs.prints('CONNECTION CLOSED') : first.theirs.exited());
      const { session, theirs } = await settled(dial([...flags, '-sess_in', file]));
      expect(session.negotiated).to.include({ resumed: true, group: 'p384' });
      // One s_server has seen both connections.
      expect(hellosAt(theirs)).to.equal(role === 'client' ? 4 : 2);
    });

    it('logs the same secrets', async () => {
      const [file, keylog] = [scratchFile(), []];
      const ours = { keylog: (line) => keylog.push(line) };
      await connect(openssl, role, { ...serverAuth(), ours, flags: ['-keylogfile', file] });
      expect(keylog).to.have.length(5);
      expect(keylog).to.have.members(readFileSync(file, 'utf8').match(/^[A-Z].*/gm));
    });

    it('has each of its KeyUpdates answered', async () => {
      const meeting = await connect(openssl, role, { flags: ['-msg'] });
      for (const round of [1, 2]) {
        await firstValueFrom(meeting.session.renegotiate());
        await exchange(meeting);
        await exchange(meeting);
        expect(keyUpdatesAt(meeting.theirs)).to.eql({ sent: round, received: round });
      }
    });

    for (const [kind, command, received] of [
      ['follows a KeyUpdate in silence', 'k\n', 0],
      ['answers a KeyUpdate that asks for it', 'K\n', 1],
    ]) {
      it(kind, async () => {
        const meeting = await connect(openssl, role, { flags: ['-msg'] });
        meeting.theirs.write(command);
        await meeting.theirs.prints(/^>>> .*KeyUpdate/m);
        await exchange(meeting);
        await exchange(meeting);
        expect(keyUpdatesAt(meeting.theirs)).to.eql({ sent: 1, received });
      });
    }

    it('changes keys by itself before one is worn out', async () => {
      const setup = { ours: { limits: { recordsPerKey: 64 } }, flags: ['-msg'] };
      const meeting = await connect(openssl, role, setup);
      for (let record = 0; record < 200; record++) meeting.session.send('.');
      await exchange(meeting);
      expect(keyUpdatesAt(meeting.theirs).received).to.be.at.least(3);
    });

    it('reads padded records', async () => {
      const { ours } = await connect(openssl, role, { ...serverAuth(), flags: ['-record_padding', 512] });
      expect(String(streamOf(ours))).to.match(/^line \d+ from them\n$/);
    });

    it('prefers 1.3 when both have both versions', async () => {
      const { session } = await connect(openssl, role, { ...serverAuth(), version: 'any' });
      expect(session.negotiated.protocol).to.equal('1.3');
    });

    it('raises no alarm when it has only 1.2', async () => {
      const setup = { ...serverAuth(), version: 'any', ours: { protocol: '1.2' } };
      expect((await connect(openssl, role, setup)).session.negotiated.protocol).to.equal('1.2');
    });
  });

  it('returns the cookie of a stateless s_server', async () => {
    const { theirs } = await connect(openssl, 'client', { ...serverAuth(), flags: ['-stateless', '-msg'] });
    expect(hellosAt(theirs)).to.equal(2);
  });

  describe('when 1.3 is struck from the hello on its way', () => {
    const setup = { ...serverAuth(), version: 'any' };

    it('sets the sentinel that stops s_client', async () => {
      const relay = map(({ data, from }) => ({ data: hidingVersions(data), from }));
      const { theirs } = await meet(openssl, 'server', { ...setup, relay });
      await theirs.prints('inappropriate fallback');
    });

    it('stops at the sentinel of s_server', async () => {
      const { ours } = await meet(openssl, 'client', { ...setup, rewrite: hidingVersions });
      expect(await ours.failed()).to.include({ code: 'downgrade_detected', alert: 'illegal_parameter' });
    });
  });

  for (const [when, ours, hellos] of [
    ['at once', {}, 1],
    ['with a HelloRetryRequest', retrying('server').ours, 2],
  ]) {
    describe(`declines early data ${when}`, () => {
      async function expectDeclined(setup, flags) {
        const early = ['-msg', ...X25519_FIRST, '-early_data', scratchFile('too soon\n'.repeat(1000))];
        const meeting = await connect(openssl, 'server', { ...setup, ours, flags: [...flags, ...early] });
        await meeting.theirs.prints('Early data was rejected');
        expect(hellosAt(meeting.theirs)).to.equal(hellos);
        expect(String(streamOf(meeting.ours))).to.match(/^line \d+ from them\n$/);
        return meeting.session;
      }

      it("under another server's ticket", async () => {
        const { file } = await sessionForEarlyData();
        const session = await expectDeclined(serverAuth(), ['-sess_in', file]);
        expect(session.negotiated.resumed).to.equal(false);
      });

      it('under a PSK that it accepts', async () => {
        const { file, key } = await sessionForEarlyData();
        // s_client offers the file's key in its first hello alone, and that of `-psk` in a second.
        const options = { psk: { ...PSK, key } };
        const session = await expectDeclined({ client: options, server: options }, ['-psk_session', file]);
        expect(session.peer.identity.type).to.equal('psk');
      });
    });
  }
});
