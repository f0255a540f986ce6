import { expect } from 'chai';
import { constants } from 'node:crypto';
import { once } from 'node:events';
import { firstValueFrom } from 'rxjs';
import { memorySessionStore } from '../../index.js';
import { hex, mutualAuth, serverAuth } from './support/credentials.js';
import { describePeer, exchange, inBothRoles } from './support/meeting.js';
import { connect, heldTo, settled, streamOf } from './support/tls-meeting.js';
import { nodeTls } from './support/tls-node.js';

const LABEL = 'EXPERIMENTAL-interop';
const MEANS = {
  1.2: { 'session ID': { secureOptions: constants.SSL_OP_NO_TICKET }, ticket: {} },
  1.3: { ticket: {} },
};

function expectSameExport({ session, theirs }) {
  const context = Buffer.from('context');
  const material = hex(session.exportKeyingMaterial(48, LABEL, context));
  expect(material).to.equal(hex(theirs.socket.exportKeyingMaterial(48, LABEL, context)));
  return material;
}

for (const version of ['1.2', '1.3']) {
  const { connect, host } = heldTo(version);

  describePeer(nodeTls, `TLS ${version} sessions`, () => {
    inBothRoles((role) => {
      it('agrees on the name of the server', async () => {
        const { client, server } = serverAuth();
        const setup = { client: { ...client, servername: 'localhost' }, server };
        const { session, theirs } = await connect(nodeTls, role, setup);
        expect([session.negotiated.servername, theirs.socket.servername]).to.eql(['localhost', 'localhost']);
      });

      for (const [means, flags] of Object.entries(MEANS[version])) {
        it(`resumes by ${means}, and exports the same keying material`, async () => {
          const ours = { resumption: { store: memorySessionStore() } };
          const { dial } = await host(nodeTls, role, { ...serverAuth(), ours, flags });
          const first = await settled(dial());
          const [material, saved] = [expectSameExport(first), first.theirs.saved];
          first.session.close();
          await first.theirs.prints('END');
          const second = await settled(dial({ ...flags, session: saved }));
          expect([second.session.negotiated.resumed, second.theirs.socket.isSessionReused()]).to.eql([
            true,
            true,
          ]);
          expect(expectSameExport(second)).not.to.equal(material);
        });
      }

      it('delivers the last words, and then closes cleanly', async () => {
        const { ours, theirs } = await connect(nodeTls, role);
        theirs.socket.end('last words');
        expect((await ours.closed()).reason).to.equal('peer');
        expect(ours.received.at(-1)).to.equal('last words');
      });

      it('gets its own last words out when it is unsubscribed', async () => {
        const { ours, theirs, session } = await connect(nodeTls, role);
        session.send('last words');
        ours.stop();
        await theirs.prints('last wordsEND');
      });

      it('reports an end without close_notify as truncation', async () => {
        const { ours, theirs } = await connect(nodeTls, role);
        theirs.socket.write('cut off', () => theirs.socket.destroy());
        expect((await ours.closed()).error.code).to.equal('truncated');
        expect(ours.received.at(-1)).to.equal('cut off');
      });
    });
  });
}

describePeer(nodeTls, 'TLS backpressure', () => {
  inBothRoles((role) => {
    it('holds the peer back while it is paused, and loses nothing', async () => {
      const { ours, theirs, session } = await connect(nodeTls, role);
      const before = streamOf(ours).length;
      const size = 16 * 2 ** 20;
      session.pause();
      theirs.socket.end(Buffer.alloc(size));
      session.send('still here');
      await once(theirs.socket, 'data');
      expect(streamOf(ours)).to.have.length(before);
      expect(theirs.socket.writableLength).to.be.above(0);
      session.resume();
      expect((await ours.closed()).reason).to.equal('peer');
      expect(streamOf(ours).length).to.equal(before + size);
    });
  });
});

describePeer(nodeTls, 'TLS 1.2 renegotiation', () => {
  inBothRoles((role) => {
    for (const [starter, start] of Object.entries({
      us: ({ session }) => firstValueFrom(session.renegotiate()),
      Node: ({ theirs }) => new Promise((done) => theirs.socket.renegotiate({}, done)),
    })) {
      it(`changes keys, started by ${starter}`, async () => {
        const meeting = await connect(nodeTls, role, {
          ...mutualAuth(),
          ours: { renegotiation: { minInterval: 0 } },
        });
        const before = expectSameExport(meeting);
        await start(meeting);
        await meeting.ours.emits('renegotiated');
        await exchange(meeting);
        expect(expectSameExport(meeting)).not.to.equal(before);
      });
    }
  });
});

describePeer(nodeTls, 'TLS 1.3 KeyUpdate', () => {
  inBothRoles((role) => {
    it('changes keys, and still exports the same keying material', async () => {
      const meeting = await connect(nodeTls, role, { version: '1.3' });
      const before = expectSameExport(meeting);
      await firstValueFrom(meeting.session.renegotiate());
      await exchange(meeting);
      expect(expectSameExport(meeting)).to.equal(before);
    });
  });
});
