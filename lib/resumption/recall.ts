import { EMPTY, equalBytes, isBytes } from '../bytes.js';
import type { CryptoProvider } from '../crypto/provider.js';
import { DtlsError } from '../errors.js';
import type { Context } from '../handshake/context.js';
import type { Effect } from '../handshake/machine.js';
import { type CipherSuite, usesPsk } from '../handshake/suites.js';
import { ANONYMOUS, type PeerIdentity, type VerifiedIdentity } from '../identity/identity.js';
import { itemsOf } from '../identity/items.js';
import { findPsk, pskIdentity, type PskLookup } from '../identity/psk.js';
import type { Circumstances } from '../identity/trust.js';
import { type Task, wait } from '../task.js';
import { decodeSession, type SavedIdentity, type SavedSession } from './saved-session.js';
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

/** What differs between the two sides in judging a saved peer. */
export interface Standards extends Circumstances {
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
  { policy }: Pick<Context, 'policy'>,
  saved: SavedSession,
  standards: Standards,
): Task<Pick<Resumable, 'confirm' | 'psk'> | undefined> {
  const { peer, secret } = saved;
  const { address, servername, psk } = standards;
  const { crypto, trust } = policy;
  if (peer.type === 'anonymous') {
    return standards.allowsAnonymous ? { confirm: () => wait(ANONYMOUS) } : undefined;
  }
  if (peer.type === 'psk') {
    const identity = pskIdentity(peer.identity);
    const key = psk && (yield* findPsk(psk, identity, { address, servername }));
    return key && equalBytes(crypto.hmac('sha256', secret, key), peer.keyCheck)
      ? { confirm: () => wait(identity), psk: key }
      : undefined;
  }
  const presented = trust?.code.parsePresented(trust.toolkit, peer.type, peer.chain);
  if (!trust || !presented) return undefined;
  const court = { trust, crypto, circumstances: standards };
  const identity = yield* trust.code.checkKey(court, presented);
  return { confirm: () => trust.code.consultHook(court, identity) };
}

/**
 * Holds a saved session to all that a full handshake would check but the proof of the key, for which the
 * secret stands. A revoked PSK, a changed pin or an expired certificate thus ends resumption at once.
 */
export function* recheck(
  context: Pick<Context, 'policy'>,
  saved: SavedSession,
  standards: Standards,
): Task<Resumable | undefined> {
  const { now } = standards;
  const { dialect, suites, suites13 } = context.policy;
  const ofVersion = saved.version === dialect.v13 ? suites13 : saved.version === dialect.v12 ? suites : [];
  const suite = ofVersion.find(({ id }) => id === saved.suite);
  const isCurrent =
    saved.created <= now + CLOCK_SKEW && now < Math.min(saved.expires, saved.created + standards.lifetime);
  if (!suite || !isCurrent || saved.servername !== standards.servername) return undefined;
  if (suite.keyExchange && usesPsk(suite) !== (saved.peer.type === 'psk')) return undefined;
  try {
    const peer = yield* recheckPeer(context, saved, standards);
    return peer && { saved, suite, ...peer };
  } catch (error) {
    // The full handshake will meet the same refusal, and report it.
    if (error instanceof DtlsError) return undefined;
    throw error;
  }
}
