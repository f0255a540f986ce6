import { memorySessionStore } from '../../../index.js';
import { PSK } from '../../support/world.js';
import { connect, exchange } from './meeting.js';
import { openssl } from './openssl.js';
import { ourClient } from './ours.js';
import { scratchFile } from './scratch.js';

/**
 * Connects with OpenSSL, and has the client leave with what it needs to resume: ours in its store, and
 * s_client in `sessionFile`. `comeBack` starts a client that has it, and gives the meeting once we have a
 * session. The relay's `packets` start anew then.
 */
export async function visit(role, setup = {}) {
  const { client = { psk: PSK }, flags = [] } = setup;
  const sessionFile = scratchFile();
  const options = {
    ...setup.ours,
    resumption: { store: memorySessionStore(), tickets: true, ...setup.ours?.resumption },
  };
  const saving = role === 'server' ? ['-sess_out', sessionFile] : [];
  const first = await connect(openssl, role, { ...setup, ours: options, flags: [...flags, ...saving] });
  const { relay } = first;

  if (role === 'client') {
    first.session.close();
    await first.theirs.prints('CONNECTION CLOSED');
  } else {
    first.theirs.endInput();
    await Promise.all([first.ours.closed(), first.theirs.exited()]);
  }

  async function comeBack() {
    relay.packets.length = 0;
    const ours = role === 'client' ? ourClient(relay.address, { ...client, ...options }) : first.ours;
    const theirs =
      role === 'client'
        ? first.theirs
        : openssl.dial(relay.address, client, [...flags, '-sess_in', sessionFile]);
    await ours.until(() => ours.failure ?? ours.session?.isOpen);
    if (ours.failure) throw ours.failure;
    return { ours, theirs, relay, session: ours.session };
  }

  return { first, sessionFile, comeBack };
}

/** Comes back from a `visit`, and waits until data has passed both ways. */
export async function reconnect({ comeBack }) {
  const meeting = await comeBack();
  await exchange(meeting);
  return meeting;
}
