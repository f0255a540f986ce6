import { dtlsServer, messages, sendTo } from 'rxjs-dtls';
import { udpListen } from 'rxjs-dtls/udp';
import { describePeer } from '../../interop/support/meeting.js';
import { LiveEndpoint } from '../../interop/support/ours.js';
import { relayTo } from '../../interop/support/relay.js';
import { LOOPBACK } from '../../interop/support/sockets.js';
import { PSK } from '../../support/world.js';
import { describeBrowser } from './browser.js';
import { clientAt, clientSite } from './client.js';
import { tunnelFor } from './tunnel.js';

/** A `describe` that needs both Chromium and a peer of `spec/interop`. */
export const describeBrowserWith = (peer, topic, define) =>
  describeBrowser(topic, () => describePeer(peer, 'through the tunnel', define));

/**
 * Has a page dial `peer` through a tunnel, and then a relay that records the UDP leg. `client` and `server`
 * are the options of each side, and `flags` go to the peer as they are.
 */
export async function meet(peer, setup = {}) {
  const { client = { psk: PSK }, server = { psk: PSK }, flags = [], path, site = await clientSite() } = setup;
  const { program, port, echoes } = await peer.serve(LOOPBACK, server, flags);
  const relay = await relayTo({ host: LOOPBACK, port }, path);
  const { url } = await tunnelFor(site, relay.address);
  const ours = await clientAt(site);
  await ours.connect(url, client);
  return { ours, theirs: program, relay, echoes };
}

let lines = 0;

/** Passes a fresh line each way. */
export async function exchange({ ours, theirs = undefined, echoes }) {
  const [question, answer] = [`line ${++lines} from the page\n`, `line ${lines} to the page\n`];
  await ours.send(question);
  if (echoes) return void (await ours.receives(question));
  await theirs.prints(question);
  theirs.write(answer);
  await ours.receives(answer);
}

/** Like `meet`, but waits until data has passed both ways, and adds `identity` and `negotiated`. */
export async function connect(peer, setup = {}) {
  const meeting = await meet(peer, setup);
  const { identity, negotiated } = await meeting.ours.established();
  await exchange(meeting);
  return { ...meeting, identity, negotiated };
}

/** Our own server on UDP, which sends each message back. Unlike the peers, it takes many clients. */
export const echoServer = (options, port = 0) =>
  new LiveEndpoint(udpListen({ host: LOOPBACK, port }), dtlsServer, options, (session) =>
    session.pipe(messages(), sendTo(session)).subscribe(),
  );
