import { type OperatorFunction, pipe, type Subscriber } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { VerifiedHello } from '../../lib/admission/hello-gate.js';
import { alertContent } from '../../lib/messages/alert.js';
import { DtlsError } from '../../lib/base/errors.js';
import { connectionId } from '../../lib/messages/extensions.js';
import { WriteEpoch } from '../../lib/record/epoch.js';
import { closedByError } from '../../lib/session/closing.js';
import { admissionOf } from '../../lib/session/peer-table.js';
import { ending } from '../endpoint/endpoint.js';
import { PeerState } from '../endpoint/peer-state.js';
import type { Signal } from '../endpoint/signal.js';
import { type Input, inputs, valueOf } from '../per-peer/inputs.js';
import { type Stage, stage } from '../per-peer/stage.js';
import { addPeer, isAdmitted } from './add-peer.js';
import { joinHandover } from './join-handover.js';
import { joinSleep } from './join-sleep.js';
import { paceHellos } from './pace-hellos.js';
import type { ServerEndpoint } from './server-endpoint.js';

/**
 * A server's first stage, which it needs. It makes a peer for each hello that `verifyCookies` has passed, or for the
 * one client of a connection, and finds the peer of every other record. Deadlines and the sessions' commands enter the
 * pipeline here too.
 */
export function accept(endpoint: ServerEndpoint): OperatorFunction<Input | VerifiedHello, Signal> {
  const route = endpoint.config.isConnection ? oneClient : manyClients;
  return pipe(
    paceHellos(endpoint),
    inputs(endpoint, (subscriber) => route(endpoint, subscriber)),
    headCount(endpoint),
  );
}

const replaced = (message: string) => ending(closedByError(new DtlsError('session_replaced', message)));

/** Keeps the table and the server's limits up to date. */
function headCount(endpoint: ServerEndpoint): Stage {
  const { table, server } = endpoint;
  return stage(endpoint, () => ({
    watch: {
      // Only a verified Finished displaces the old session (RFC 6347 §4.2.8).
      announce(_, peer) {
        server.capacity.countHandshake(-1);
        const old = isAdmitted(peer) && table.promote(peer);
        if (old) endpoint.submit(old, replaced('The peer has connected again from the same address.'));
      },
      end(_, peer) {
        if (!peer.isAnnounced) server.capacity.countHandshake(-1);
        server.capacity.countPeer((peer.admission?.origin ?? peer.address).host, -1);
        if (isAdmitted(peer)) table.delete(peer);
      },
    },
  }));
}

/** Returns whether there is room for a handshake. If there is none, the client gets an internal_error alert. */
function hasRoom(
  { server, table, io, runtime }: ServerEndpoint,
  from: Address,
  epoch: () => WriteEpoch,
): boolean {
  const refusal = server.capacity.refusal(from.host, table.sessionTiedTo(from) !== undefined);
  if (!refusal) return true;
  io.send(epoch().seal(alertContent('internal_error')), from);
  runtime.failed(refusal, from);
  return false;
}

/**
 * Makes the one peer of a connection. The transport has proven the client's address, so there is no cookie, and the
 * handshake's timeout runs from now.
 */
function oneClient(endpoint: ServerEndpoint, subscriber: Subscriber<Signal>): (input: Input) => void {
  const { remote } = endpoint.link;
  if (remote === undefined) throw new DtlsError('invalid_link', 'A connection needs a remote address.');
  const peer = new PeerState(remote);
  if (hasRoom(endpoint, remote, () => WriteEpoch.plain(endpoint.policy.dialect))) {
    endpoint.submit(addPeer(endpoint, peer), { type: 'connect' });
  } else subscriber.complete();
  return (input) => endpoint.command(peer, valueOf(input));
}

function manyClients(
  endpoint: ServerEndpoint,
  subscriber: Subscriber<Signal>,
): (input: Input | VerifiedHello) => void {
  const { table, runtime } = endpoint;
  const handover = joinHandover(endpoint, subscriber);
  const wakeBy = joinSleep(endpoint, subscriber, handover);
  return (input) => {
    if (handover.hasStopped || 'data' in input) return;
    if ('hello' in input) return admit(endpoint, input);
    const peers = table.recipientsOf(input);
    const mayWake = wakeBy && (input.epoch > 0 || input.unifiedHeader) && !table.sessionFor(input);
    for (const peer of peers) endpoint.command(peer, { type: 'wire', record: input });
    // The record may wake a session even if a handshake from its address is under way. Anyone can begin such a
    // handshake with a replayed hello, and that must not keep the session asleep.
    if (mayWake) wakeBy(input, peers.length > 0 ? 'beside_handshake' : 'stray');
    else if (peers.length === 0) runtime.dropped('stray', input.from);
  };
}

function admit(endpoint: ServerEndpoint, hello: VerifiedHello): void {
  const { table, runtime } = endpoint;
  const { from } = hello;
  let peer: PeerState | undefined = table.handshakeAt(from);
  if (table.isStale(hello)) return runtime.dropped('replayed', from);
  if (!peer || !table.isUnderWay(hello.hello, from)) {
    if (peer) endpoint.command(peer, replaced('The client began another handshake.'));
    if (!hasRoom(endpoint, from, () => WriteEpoch.plain(endpoint.policy.dialect, hello.sequence))) return;
    const id = hello.hello.extensions.has(connectionId.type) ? newConnectionId(endpoint) : undefined;
    peer = addPeer(endpoint, new PeerState(from, id, admissionOf(from, id, hello)));
    endpoint.command(peer, { type: 'connect', hello });
  }
  endpoint.command(peer, { type: 'wire', record: hello });
}

function newConnectionId({ settings, table }: ServerEndpoint): Uint8Array | undefined {
  const { connectionIdLength, crypto } = settings;
  if (connectionIdLength === undefined) return undefined;
  let id;
  do id = crypto.randomBytes(connectionIdLength);
  while (table.withId(id));
  return id;
}
