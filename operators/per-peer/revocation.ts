import { defer, type Subscription } from 'rxjs';
import type { Established } from '../../lib/handshake/established.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { settle } from '../util/eventual.js';

/** Closes the session if the latest `crl` lists its peer. Returns the check, which is closed once it is over. */
export function closeIfRevoked(
  endpoint: Endpoint,
  peer: PeerState,
  { identity }: Established,
): Subscription | undefined {
  const policy = endpoint.policies.value;
  if (!policy.trust?.crls) return undefined;
  return defer(() =>
    settle(policy.publicKeyCode().checkNotRevoked(policy, identity, endpoint.runtime.now())),
  ).subscribe({
    error: (error) => endpoint.fail(peer, error),
  });
}
