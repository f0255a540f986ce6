import { spawnSync } from 'node:child_process';
import { PSK } from '../../support/world.js';
import { ourClient, ourServer } from './ours.js';
import { relayTo } from './relay.js';
import { LOOPBACK } from './sockets.js';
import { tearDown } from './teardown.js';

/*
 * A peer is another DTLS implementation:
 *
 *   name
 *   isUnpackaged                   whether CI cannot install it
 *   needs                          shell commands that succeed if it is installed
 *   serve(host, options, flags)    resolves to { program, port } once it listens, with `echoes` if it
 *                                  sends messages back instead of joining them to stdin and stdout
 *   dial(address, options, flags)  gives a program
 *
 * `options` are spelt as ours, and the peer turns them into its own flags.
 */

/** A `describe` that is pending where the peer is missing, except in CI if that can install it. */
export function describePeer(peer, topic, define) {
  describe(`${peer.name}: ${topic}`, () => {
    before(function () {
      const unmet = peer.needs.find((check) => spawnSync('sh', ['-c', check]).status !== 0);
      if (unmet === undefined) return;
      if (process.env.CI && !peer.isUnpackaged) {
        throw new Error(`${peer.name} is not installed: "${unmet}" failed`);
      }
      this.skip();
    });
    afterEach(tearDown);
    define();
  });
}

/** Defines the same tests twice. `role` is ours, and `theirRole` the peer's. */
export function inBothRoles(define) {
  describe('as client', () => define('client', 'server'));
  describe('as server', () => define('server', 'client'));
}

/**
 * Starts our endpoint in `role`, and the peer in the other, with a relay between them. `client` and `server`
 * are options for whoever has that role, `ours` are options for us, and `flags` go to the peer as they are.
 */
export async function meet(peer, role, setup = {}) {
  const { client = { psk: PSK }, server = { psk: PSK }, flags = [], host = LOOPBACK, path } = setup;
  if (role === 'client') {
    const { program, port, echoes } = await peer.serve(host, server, flags);
    const relay = await relayTo({ host, port }, path);
    return { ours: ourClient(relay.address, { ...client, ...setup.ours }), theirs: program, relay, echoes };
  }
  const ours = ourServer({ ...server, ...setup.ours }, host);
  const relay = await relayTo(await ours.bound(), path);
  return { ours, theirs: peer.dial(relay.address, client, flags), relay };
}

let lines = 0;

/** Passes a fresh line each way. */
export async function exchange({ ours, theirs, echoes }) {
  const [question, answer] = [`line ${++lines} from us\n`, `line ${lines} from them\n`];
  (await ours.established()).send(question);
  if (echoes) return void (await ours.receives(question));
  await theirs.prints(question);
  theirs.write(answer);
  await ours.receives(answer);
}

/** Like `meet`, but waits until data has passed both ways, and adds the session. */
export async function connect(peer, role, setup = {}) {
  const meeting = await meet(peer, role, setup);
  await exchange(meeting);
  return { ...meeting, session: meeting.ours.session };
}
