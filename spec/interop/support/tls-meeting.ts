import { identity, map } from 'rxjs';
import { tlsClient, tlsServer } from '../../../index.js';
import { tcpConnect, tcpListen } from '../../../transports/tcp.js';
import { PSK } from '../../support/world.js';
import { exchange } from './meeting.js';
import { LiveEndpoint } from './ours.js';
import { LOOPBACK } from './sockets.js';

/*
 * Meetings over TCP. A peer is as in meeting.ts, and finds the TLS `version` that it is held to in its options.
 * We are held to none, and so have to follow it.
 */

/** Comes between each link and its session. */
const relayed = ({ relay = identity, rewrite = identity }) =>
  map((link) => ({
    ...link,
    datagrams: link.datagrams.pipe(relay),
    send: (data, ...rest) => link.send(rewrite(data), ...rest),
  }));

/**
 * Starts the server's side: ours if that is our `role`, and otherwise the peer's. Each call of `dial` starts a
 * client, and gives the meeting. `client` and `server` are options for whoever has that role, `ours` are options
 * for us, and `flags` go to the peer as they are. All that we receive passes through the operator `relay`,
 * and all that we send through the function `rewrite`.
 */
export async function host(peer, role, setup = {}) {
  const { client = { psk: PSK }, server = { psk: PSK }, version = '1.2', flags } = setup;
  if (role === 'client') {
    const { program, port, echoes } = await peer.serve(LOOPBACK, { ...server, version }, flags);
    const transport = tcpConnect({ host: LOOPBACK, port }).pipe(relayed(setup));
    const ours = () => new LiveEndpoint(transport, tlsClient, { ...client, ...setup.ours });
    return { dial: () => ({ ours: ours(), theirs: program, echoes }) };
  }
  let ours;
  const address = await new Promise((onListening) => {
    const transport = tcpListen({ host: LOOPBACK, port: 0, onListening }).pipe(relayed(setup));
    ours = new LiveEndpoint(transport, tlsServer, { ...server, ...setup.ours });
  });
  return {
    dial(theirFlags = flags) {
      for (const record of [ours.sessions, ours.events, ours.diagnostics]) record.length = 0;
      return { ours, theirs: peer.dial(address, { ...client, version }, theirFlags) };
    },
  };
}

export const meet = async (peer, role, setup) => (await host(peer, role, setup)).dial();

/** Waits until data has passed both ways, and adds the session. */
export async function settled(meeting) {
  await exchange(meeting);
  return { ...meeting, session: meeting.ours.session };
}

export const connect = async (peer, role, setup) => settled(await meet(peer, role, setup));

/** All the bytes that we have received as messages. */
export const streamOf = (ours) => Buffer.concat(ours.of('message').map(({ data }) => data));

/** `meet`, `connect` and `host`, with the peer held to `version`. */
export function heldTo(version) {
  const held =
    (start) =>
    (peer, role, setup = {}) =>
      start(peer, role, { version, ...setup });
  return { meet: held(meet), connect: held(connect), host: held(host) };
}
