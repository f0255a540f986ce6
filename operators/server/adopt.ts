import { isSameAddress } from '../../lib/base/address.js';
import { invalidOption } from '../../lib/base/check.js';
import { DtlsError } from '../../lib/base/errors.js';
import type { LiveSession } from '../../lib/persist/live-session.js';
import { admissionOf } from '../../lib/session/peer-table.js';
import { PeerState } from '../endpoint/peer-state.js';
import type { Imported } from '../handover/arrivals.js';
import { addPeer } from './add-peer.js';
import type { ServerEndpoint } from './server-endpoint.js';

const replaced = (): DtlsError =>
  new DtlsError('session_replaced', 'A newer session has the place of a stored one.');

/**
 * Refuses a stored session without a Connection ID while a handshake from its address is under way, since that
 * handshake will replace it. Only a fresh record of the session would show that the device still uses the session.
 */
export function rivalOf(
  { table }: ServerEndpoint,
  { address, negotiated }: LiveSession,
): DtlsError | undefined {
  return !negotiated.connectionId?.ours.length && table.handshakeAt(address) ? replaced() : undefined;
}

/** Returns the reason why the link cannot take a session from a store, or `undefined` if it can. */
export function refusalOf(
  { link, table, config, server }: ServerEndpoint,
  { address, negotiated }: LiveSession,
): DtlsError | undefined {
  const id = negotiated.connectionId?.ours;
  // A dialled link sends everything to its one peer.
  if (link.remote && !isSameAddress(link.remote, address)) {
    return new DtlsError('invalid_link', 'A stored session is not with the peer of this link.');
  }
  if (table.isTaken(address, id)) return replaced();
  return id?.length && id.length !== config.connectionIdLength
    ? invalidOption('connectionId', 'does not have the length that a session was stored with')
    : server.capacity.sessionRefusal(address.host);
}

/** Makes a peer of a session that was handed over, or that has woken. */
export function adopt(endpoint: ServerEndpoint, { live, established, heardAt, first }: Imported): PeerState {
  const { address, negotiated, finished, idle } = live;
  const id = negotiated.connectionId?.ours;
  const peer = addPeer(endpoint, new PeerState(address, id, admissionOf(address, id)));
  endpoint.submit(peer, { type: 'established', established, finished, imported: { idle, heardAt } });
  endpoint.submit(peer, { type: 'read' });
  // The record that woke the session is read before anyone can send, since it may move the session to a new address.
  if (first) endpoint.submit(peer, { type: 'wire', record: first });
  endpoint.submit(peer, { type: 'announce' });
  return peer;
}
