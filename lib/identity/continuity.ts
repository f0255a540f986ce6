import { equalBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import type { AnonymousIdentity, PeerIdentity } from './identity.js';
import { itemsOf } from './items.js';

function identifyingBytes(identity: Exclude<PeerIdentity, AnonymousIdentity>): Uint8Array {
  return identity.type === 'psk' ? identity.bytes : itemsOf(identity).items[0];
}

/** A renegotiation may give an anonymous peer an identity. It cannot change one, or take it away. */
export function checkContinuity(before: PeerIdentity, after: PeerIdentity): void {
  if (before.type === 'anonymous') return;
  if (after.type === before.type && equalBytes(identifyingBytes(before), identifyingBytes(after))) return;
  throw new DtlsError('identity_changed', 'The peer showed another identity in a renegotiation.');
}
