import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { memorySessionStore } from '../../index.js';
import { PSK } from '../support/world.js';
import { mutualAuth } from './support/credentials.js';
import { gnutls, onlyForms } from './support/gnutls.js';
import { connect, describePeer, exchange, meet } from './support/meeting.js';
import { ourClient } from './support/ours.js';
import { FORMS, showing } from './support/raw-keys.js';

const CREDENTIALS = {
  'a PSK': { client: { psk: PSK } },
  'certificates on both sides': mutualAuth(),
  'raw keys on both sides': { ...showing(FORMS.both), flags: onlyForms(FORMS.both) },
};

async function expectResumed(first, meeting) {
  await exchange(meeting);
  const { session } = meeting.ours;
  expect([first.negotiated.resumed, session.negotiated.resumed]).to.deep.equal([false, true]);
  expect(session.peer.identity).to.deep.equal(first.peer.identity);
}

describePeer(gnutls, 'resumption', () => {
  for (const [means, tickets] of Object.entries({ 'session ID': false, ticket: true })) {
    for (const [credentials, { flags: common = [], ...setup }] of Object.entries(CREDENTIALS)) {
      it(`resumes as client by ${means} with ${credentials}`, async () => {
        const ours = { resumption: { tickets, store: memorySessionStore() } };
        // Without its cache, the server can resume by ticket alone.
        const flags = [...common, ...(tickets ? ['--nodb'] : [])];
        const first = await connect(gnutls, 'client', { ...setup, ours, flags });
        first.session.close();
        await first.theirs.prints(/(Waiting for connection.*){2}/s);
        await expectResumed(first.session, {
          ...first,
          ours: ourClient(first.relay.address, { ...setup.client, ...ours }),
        });
      });

      it(`resumes as server by ${means} with ${credentials}`, async () => {
        const store = new Map();
        const flags = [...common, '--heartbeat', '--resume'];
        const meeting = await meet(gnutls, 'server', {
          ...setup,
          ours: { resumption: { tickets, store } },
          flags,
        });
        await meeting.theirs.prints('This is a resumed session');
        await meeting.ours.until(() => meeting.ours.sessions[1]);
        await expectResumed(meeting.ours.sessions[0], meeting);
        await firstValueFrom(meeting.ours.session.ping());
        expect(store.size, 'sessions kept by ID').to.equal(tickets ? 0 : 1);
      });
    }
  }
});
