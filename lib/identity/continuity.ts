import { equalBytes } from '../bytes.js';
import { DtlsError } from '../errors.js';
import type { PeerIdentity } from './identity.js';

function isSame(before: PeerIdentity, after: PeerIdentity): boolean {
  if (before.type === 'psk') return after.type === 'psk' && equalBytes(before.identity, after.identity);
  return (
    before.type === 'x509' && after.type === 'x509' && equalBytes(before.chain[0].der, after.chain[0].der)
  );
}

/** A renegotiation may give an anonymous peer an identity. It cannot change one, or take it away. */
export function checkContinuity(before: PeerIdentity, after: PeerIdentity): void {
  if (before.type === 'anonymous' || isSame(before, after)) return;
  throw new DtlsError('identity_changed', 'The peer showed another identity in a renegotiation.');
}
