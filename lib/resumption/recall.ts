import { EMPTY, equalBytes, isBytes } from '../bytes.js';
import type { CryptoProvider } from '../crypto/provider.js';
import { DtlsError } from '../errors.js';
import type { Context } from '../handshake/context.js';
import type { Effect } from '../handshake/machine.js';
import { type Suite, usesPsk } from '../handshake/suites.js';

import { ANONYMOUS, type PeerIdentity, type VerifiedIdentity } from '../identity/identity.js';
import { itemsOf } from '../identity/items.js';
import { lookUpPsk, pskIdentity, type PskLookup } from '../identity/psk.js';
import type { Circumstances } from '../identity/trust.js';
import { type Task, wait } from '../task.js';
import { decodeSession, type SavedIdentity, type SavedSession } from './saved-session.js';
import type { SessionStore } from './store.js';

type Confirm = () => Task<VerifiedIdentity>;

/** A saved session that today's options would still accept. */
export interface Resumable {
  readonly saved: SavedSession;
  readonly suite: Suite;
  /** Call it once the peer's Finished has verified: anyone can present a ticket, and the hook must not hear of that. */
  readonly confirm: Confirm;
}

/** What differs between the two sides in judging a saved peer. */
export interface Standards extends Circumstances {
  readonly version: number;
  readonly lifetime: number;
  readonly psk: PskLookup | undefined;

  readonly allowsAnonymous: boolean;
}

/** Servers that share tickets have clocks that differ a little. */
const CLOCK_SKEW = 300_000;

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
      identity: identity.identity,
      keyCheck: psk ? crypto.hmac('sha256', secret, psk) : EMPTY,
    };
  }
  const { form, items } = itemsOf(identity);
  return { type: form, chain: items };
}

export function* load(store: SessionStore, key: string): Task<SavedSession | undefined> {
  const bytes = yield* wait(store.get(key));
  return isBytes(bytes) ? decodeSession(bytes) : undefined;
}

/** Tells the connection what to forget if it ends with a fatal alert (RFC 5246 §7.2.2). */
export function forgettable(store: SessionStore, key: string, isBulky = false): Effect {
  return { type: 'resumable', forget: () => void store.delete(key), isBulky };
}

function* recheckPeer(
  { policy }: Context,
  saved: SavedSession,
  standards: Standards,
): Task<Confirm | undefined> {
  const { peer, secret } = saved;
  const { address, servername, psk } = standards;
  const { crypto, trust } = policy;
  if (peer.type === 'anonymous') return standards.allowsAnonymous ? () => wait(ANONYMOUS) : undefined;
  if (peer.type === 'psk') {
    const identity = pskIdentity(peer.identity);
    const key = psk && (yield* lookUpPsk(psk, identity, { address, servername }));
    return key && equalBytes(crypto.hmac('sha256', secret, key), peer.keyCheck)
      ? () => wait(identity)
      : undefined;
  }
  const presented = trust?.code.parsePresented(trust.toolkit, peer.type, peer.chain);
  if (!trust || !presented) return undefined;
  const court = { trust, crypto, circumstances: standards };
  const identity = yield* trust.code.checkKey(court, presented);
  return () => trust.code.consultHook(court, identity);
}

/**
 * Holds a saved session to all that a full handshake would check but the proof of the key, for which the
 * secret stands. A revoked PSK, a changed pin or an expired certificate thus ends resumption at once.
 */
export function* recheck(
  context: Context,
  saved: SavedSession,
  standards: Standards,
): Task<Resumable | undefined> {
  const { now } = standards;
  const suite = context.policy.suites.find(({ id }) => id === saved.suite);
  const isCurrent =
    saved.created <= now + CLOCK_SKEW && now < Math.min(saved.expires, saved.created + standards.lifetime);
  const isAlike = saved.version === standards.version && saved.servername === standards.servername;
  if (!suite || !isCurrent || !isAlike || usesPsk(suite) !== (saved.peer.type === 'psk')) return undefined;
  try {
    const confirm = yield* recheckPeer(context, saved, standards);
    return confirm && { saved, suite, confirm };
  } catch (error) {
    // The full handshake will meet the same refusal, and report it.
    if (error instanceof DtlsError) return undefined;
    throw error;
  }
}
