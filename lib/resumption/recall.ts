import { equalBytes, isBytes } from '../bytes.js';
import type { CryptoProvider } from '../crypto/provider.js';
import { DtlsError } from '../errors.js';
import type { Context } from '../handshake/context.js';
import type { Effect } from '../handshake/machine.js';
import { type Suite, usesPsk } from '../handshake/suites.js';
import type { HookContext } from '../identity/hook.js';
import { ANONYMOUS, type PeerIdentity, type VerifiedIdentity } from '../identity/identity.js';
import { lookUpPsk, pskIdentity, type PskLookup } from '../identity/psk.js';
import { judge, parseChain } from '../identity/trust.js';
import { type Task, wait } from '../task.js';
import { decodeSession, type SavedIdentity, type SavedSession } from './saved-session.js';
import type { SessionStore } from './store.js';

/** A saved session that today's options would still accept. */
export interface Resumable {
  readonly saved: SavedSession;
  readonly suite: Suite;
  readonly identity: VerifiedIdentity;
}

/** What differs between the two sides in judging a saved peer. */
export interface Standards extends HookContext {
  readonly version: number;
  readonly lifetime: number;
  readonly psk: PskLookup | undefined;
  /** The host that a server must prove. */
  readonly host: string | undefined;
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
  if (identity.type === 'x509') return { type: 'x509', chain: identity.chain.map(({ der }) => der) };
  if (identity.type === 'anonymous' || psk === undefined) return { type: 'anonymous' };
  return { type: 'psk', identity: identity.identity, keyCheck: crypto.hmac('sha256', secret, psk) };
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
  { policy, now }: Context,
  saved: SavedSession,
  standards: Standards,
): Task<VerifiedIdentity | undefined> {
  const { peer, secret } = saved;
  const { address, servername, host, psk } = standards;
  const { crypto, trust } = policy;
  if (peer.type === 'anonymous') return standards.allowsAnonymous ? ANONYMOUS : undefined;
  if (peer.type === 'psk') {
    const identity = pskIdentity(peer.identity);
    const key = psk && (yield* lookUpPsk(psk, identity, { address, servername }));
    return key && equalBytes(crypto.hmac('sha256', secret, key), peer.keyCheck) ? identity : undefined;
  }
  const [leaf, ...others] = peer.chain;
  if (!trust || !leaf) return undefined;
  return yield* judge(
    trust,
    { chain: parseChain(trust, leaf, others), address, servername, host, now: now() },
    crypto,
  );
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
  const now = context.now();
  const suite = context.policy.suites.find(({ id }) => id === saved.suite);
  const isCurrent =
    saved.created <= now + CLOCK_SKEW && now < Math.min(saved.expires, saved.created + standards.lifetime);
  const isAlike = saved.version === standards.version && saved.servername === standards.servername;
  if (!suite || !isCurrent || !isAlike || usesPsk(suite) !== (saved.peer.type === 'psk')) return undefined;
  try {
    const identity = yield* recheckPeer(context, saved, standards);
    return identity && { saved, suite, identity };
  } catch (error) {
    // The full handshake will meet the same refusal, and report it.
    if (error instanceof DtlsError) return undefined;
    throw error;
  }
}
