import type { PeerState } from '../endpoint/peer-state.js';
import type { AdmittedPeer, ServerEndpoint } from './server-endpoint.js';

export const isAdmitted = (peer: PeerState): peer is AdmittedPeer => peer.admission !== undefined;

/** A peer counts as a handshake until it is announced. */
export function addPeer(endpoint: ServerEndpoint, peer: PeerState): PeerState {
  endpoint.server.capacity.countHandshake(1);
  endpoint.server.capacity.countPeer(peer.address.host, 1);
  if (isAdmitted(peer)) endpoint.table.add(peer);
  return endpoint.add(peer);
}
