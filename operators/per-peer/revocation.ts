import type { Established } from '../../lib/handshake/established.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { perform } from '../util/eventual.js';

/** Closes the session if the latest `crl` lists its peer. A list that is stale or missing ends no session. */
export function closeIfRevoked(endpoint: Endpoint, peer: PeerState, { identity }: Established): void {
  const { trust, crypto } = endpoint.policies.value;
  const crls = trust?.crls;
  if (!crls || identity.type !== 'x509' || !identity.verifiedBy.includes('ca')) return;
  perform(() =>
    trust.toolkit.checkNotRevoked(identity.chain, { crls, crypto, now: endpoint.runtime.now() }),
  ).subscribe({
    error: (error) => endpoint.fail(peer, error),
  });
}
