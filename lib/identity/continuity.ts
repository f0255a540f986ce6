import { equalBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import type { AnonymousIdentity, PeerIdentity } from './identity.js';
import type { itemsOf } from './items.js';

/** A renegotiation may give an anonymous peer an identity, but may not change an identity or take it away. */
export function checkContinuity(
  before: PeerIdentity,
  after: PeerIdentity,
  publicKeyCode: () => { readonly itemsOf: typeof itemsOf },
): void {
  if (before.type === 'anonymous') return;
  const identifyingBytes = (identity: Exclude<PeerIdentity, AnonymousIdentity>): Uint8Array =>
    identity.type === 'psk' ? identity.bytes : publicKeyCode().itemsOf(identity).items[0];
  if (after.type === before.type && equalBytes(identifyingBytes(before), identifyingBytes(after))) return;
  throw new DtlsError('identity_changed', 'The peer showed another identity in a renegotiation.');
}
