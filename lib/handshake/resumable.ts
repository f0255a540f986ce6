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
  /** The external key that it was made with, as it is today. */
  readonly psk?: Uint8Array;
  /** Call it once the peer's Finished has verified: anyone can present a ticket, and the hook must not hear of that. */
  readonly confirm: Confirm;
}

/** A peer whose Finished is yet to come. `confirm` gives its identity once that has verified. */
export interface PendingPeer<R extends Resumable = Resumable> {
  readonly resumed?: R;
  readonly confirm: Confirm;
}

/** One whose identity has no check left but Finished. */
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

/** With the origin-bound certificates that it may have been made with. */
export type CachedSession = Resumable & { readonly held: readonly Uint8Array[] };
