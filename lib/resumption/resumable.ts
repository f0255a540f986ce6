import { EMPTY } from '../bytes.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { Effect } from '../handshake/machine.js';
import type { CipherSuite } from '../handshake/suites.js';
import type { PeerIdentity, VerifiedIdentity } from '../identity/identity.js';
import { itemsOf } from '../identity/items.js';
import type { Task } from '../task.js';
import type { SavedIdentity, SavedSession } from './saved-session.js';
import type { SessionStore } from './store.js';

type Confirm = () => Task<VerifiedIdentity>;

/** A saved session that today's options would still accept. */
export interface Resumable {
  readonly saved: SavedSession;
  readonly suite: CipherSuite;
  /** The external key that it was made with, as it is today. */
  readonly psk?: Uint8Array;
  /** Call it once the peer's Finished has verified: anyone can present a ticket, and the hook must not hear of that. */
  readonly confirm: Confirm;
}

export function saveIdentity(
  crypto: CryptoProvider,
  identity: PeerIdentity,
  secret: Uint8Array,
  psk: Uint8Array | undefined,
): SavedIdentity {
  if (identity.type === 'anonymous') return identity;
  if (identity.type === 'psk') {
    return {
      type: 'psk',
      identity: identity.bytes,
      keyCheck: psk ? crypto.hmac('sha256', secret, psk) : EMPTY,
    };
  }
  const { form, items } = itemsOf(identity);
  return { type: form, chain: items };
}

/** Tells the connection what to forget if it ends with a fatal alert (RFC 5246 §7.2.2). */
export function forgettable(store: SessionStore, key: string, isBulky = false): Effect {
  return { type: 'resumable', forget: () => void store.delete(key), isBulky };
}

/** With the origin-bound certificates that it may have been made with. */
export type Recalled = Resumable & { readonly held: readonly Uint8Array[] };
