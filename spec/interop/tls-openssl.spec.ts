import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { firstValueFrom } from 'rxjs';
import { memorySessionStore } from '../../index.js';
import { issue } from '../support/pki.js';
import { CA, hex, mutualAuth, serverAuth } from './support/credentials.js';
import { describePeer, exchange, inBothRoles } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { scratchFile } from './support/scratch.js';
import { connect, heldTo, settled, streamOf } from './support/tls-meeting.js';

const LABEL = 'EXPERIMENTAL-interop';
const LARGE_LEAF = await issue(CA, { padding: 5000 });
const RENEGOTIATE = { server: 'r\n', client: 'R\n' };
const ALLOWING = { server: ['-client_renegotiation'], client: [] };

const MEANS = { 1.2: { 'session ID': ['-no_ticket'], ticket: [] }, 1.3: { ticket: [] } };

for (const version of ['1.2', '1.3']) {
  const { connect, host } = heldTo(version);

  describePeer(openssl, `TLS ${version} sessions`, () => {
    inBothRoles((role) => {
      it('exports the same keying material', async () => {
        const flags = ['-keymatexport', LABEL, '-keymatexportlen', 100];
        const { session, theirs } = await connect(openssl, role, { flags });
        const [, material] = await theirs.prints(/Keying material: (\w+)\n/);
        expect(hex(session.exportKeyingMaterial(100, LABEL))).to.equal(material.toLowerCase());
      });

      for (const [means, flags] of Object.entries(MEANS[version])) {
        it(`resumes by ${means}, and keeps the identity`, async () => {
          const file = scratchFile();
          const ours = { resumption: { store: memorySessionStore() } };
          const { dial } = await host(openssl, role, { ...mutualAuth(), ours, flags });
          const first = await settled(dial([...flags, '-sess_out', file]));
          first.session.close();
          await (role === 'client' ? first.theirs.prints('CONNECTION CLOSED') : first.theirs.exited());
          const { session, theirs } = await settled(dial([...flags, '-sess_in', file]));
          expect([first.session.negotiated.resumed, session.negotiated.resumed]).to.eql([false, true]);
          expect(session.peer.identity.pin).to.equal(first.session.peer.identity.pin);
          await theirs.prints(/^Reused( session-id|, )/m);
        });
      }

      // OpenSSL ends the connection at a record above the length, in the handshake too.
      it('splits certificates and data at a max_fragment_length', async () => {
        const { ours, theirs, session } = await connect(openssl, role, {
          ...mutualAuth(LARGE_LEAF),
          ...(role === 'client' ? { ours: { recordSizeLimit: 512 } } : { flags: ['-maxfraglen', 512] }),
        });
        // In 1.3 we leave a byte for the content type.
        const send = version === '1.3' ? 511 : 512;
        expect(session.negotiated.recordSizeLimit).to.eql({ send, receive: 512 });
        const text = `${'y'.repeat(3000)}!`;
        session.send(text);
        await theirs.prints(text);
        theirs.write(text);
        await ours.until(() => streamOf(ours).includes(text));
      });

      it('sends close_notify', async () => {
        const { session, theirs } = await connect(openssl, role, { flags: ['-state'] });
        session.close();
        await theirs.prints('alert read:warning:close notify');
      });
    });

    it('learns the name that s_client asks for, and sees its close_notify', async () => {
      const { client, server } = serverAuth();
      const setup = { client: { ...client, servername: 'localhost' }, server };
      const { ours, theirs, session } = await connect(openssl, 'server', setup);
      expect(session.negotiated.servername).to.equal('localhost');
      theirs.endInput();
      expect((await ours.closed()).reason).to.equal('peer');
    });

    it('reports truncation when s_server drops the connection', async () => {
      const { ours, theirs } = await connect(openssl, 'client');
      theirs.write('Q\n');
      expect((await ours.closed()).error.code).to.equal('truncated');
    });
  });
}

describePeer(openssl, 'TLS 1.2 renegotiation', () => {
  inBothRoles((role, theirRole) => {
    for (const starter of ['us', 'OpenSSL']) {
      it(`changes keys twice, started by ${starter}`, async () => {
        const [file, keylog] = [scratchFile(), []];
        const meeting = await connect(openssl, role, {
          ...mutualAuth(),
          ours: {
            renegotiation: starter !== 'us' && { minInterval: 0 },
            keylog: (line) => keylog.push(line),
          },
          flags: [...ALLOWING[theirRole], '-state', '-keylogfile', file],
        });
        const { ours, theirs, session } = meeting;
        for (const count of [1, 2]) {
          if (starter === 'us') await firstValueFrom(session.renegotiate());
          else theirs.write(RENEGOTIATE[theirRole]);
          await ours.emits('renegotiated', count);
          await theirs.prints(new RegExp(`(read finished.*){${count + 1}}`, 's'));
          await exchange(meeting);
        }
        expect(keylog).to.have.length(3);
        expect(keylog).to.eql(readFileSync(file, 'utf8').match(/^CLIENT_RANDOM .*/gm));
      });
    }

    it('declines to renegotiate with a no_renegotiation warning', async () => {
      const { theirs } = await connect(openssl, role, { flags: ['-state'] });
      theirs.write(RENEGOTIATE[theirRole]);
      await theirs.prints('alert read:warning:no renegotiation');
    });
  });
});
