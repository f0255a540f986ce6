import { type Task, wait } from '../base/task.js';
import type { VerifiedIdentity } from '../identity/identity.js';
import type { CipherSuite } from '../messages/suites.js';
import type { SavedSession } from '../persist/saved-session.js';
import type { SessionStore } from '../persist/session-store.js';
import type { Effect } from './machine.js';

type Confirm = () => Task<VerifiedIdentity>;

/** A saved session that today's options would still accept. */
export interface Resumable<S extends CipherSuite = CipherSuite> {
  readonly saved: SavedSession;
  readonly suite: S;
  /** The current value of the external PSK that the session was made with. */
  readonly psk?: Uint8Array;
  /**
   * Call this only once the peer's Finished has verified. Anyone can present a ticket, and the user's hook must not
   * hear of a peer that has done no more than that.
   */
  readonly confirm: Confirm;
}

/** A peer whose Finished is yet to come. `confirm` gives the peer's identity once that Finished has verified. */
export interface PendingPeer<R extends Resumable = Resumable> {
  readonly resumed?: R;
  readonly confirm: Confirm;
}

/** A peer whose identity has passed every check except Finished. */
export const provenPeer = (identity: VerifiedIdentity): PendingPeer<never> => ({
  confirm: () => wait(identity),
});

export const resumedPeer = <R extends Resumable>(resumed: R): PendingPeer<R> => ({
  resumed,
  confirm: resumed.confirm,
});

/** Tells the connection what to forget if it ends with a fatal alert (RFC 5246 §7.2.2). */
export function forgettable(store: SessionStore, key: string, isBulky = false): Effect {
  return { type: 'resumable', forget: () => void store.delete(key), isBulky };
}

/** A client's saved session, with the origin-bound certificates that the session may have been made with. */
export type CachedSession = Resumable & { readonly held: readonly Uint8Array[] };
