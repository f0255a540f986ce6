import { publicKeyCode } from '#platform';
import { equalBytes, isBytes } from '../bytes.js';
import { DtlsError } from '../errors.js';
import { type Context, wireOf } from '../handshake/context.js';
import { type CipherSuite, usesPsk } from '../handshake/suites.js';
import { ANONYMOUS } from '../identity/identity.js';
import { findPsk, pskIdentity, type PskLookup } from '../identity/psk.js';
import type { Circumstances } from '../identity/trust.js';
import { type Task, wait } from '../task.js';
import type { Resumable } from './resumable.js';
import { decodeSession, type SavedSession } from './saved-session.js';
import type { SessionStore } from './store.js';

/** What differs between the two sides in judging a saved peer. */
export interface ResumptionChecks<S extends CipherSuite = CipherSuite> extends Circumstances {
  readonly suites: readonly S[];
  readonly lifetime: number;
  readonly psk: PskLookup | undefined;
  readonly allowsAnonymous: boolean;
}

/** Servers that share tickets have clocks that differ a little. */
const CLOCK_SKEW = 300_000;

export function* load(store: SessionStore, key: string): Task<SavedSession | undefined> {
  const bytes = yield* wait(store.get(key));
  return isBytes(bytes) ? decodeSession(bytes) : undefined;
}

function* recheckPeer(
  { policy }: Pick<Context, 'policy'>,
  saved: SavedSession,
  checks: ResumptionChecks,
): Task<Pick<Resumable, 'confirm' | 'psk'> | undefined> {
  const { peer, secret } = saved;
  const { address, servername, psk } = checks;
  const { crypto, trust } = policy;
  if (peer.type === 'anonymous') {
    return checks.allowsAnonymous ? { confirm: () => wait(ANONYMOUS) } : undefined;
  }
  if (peer.type === 'psk') {
    const identity = pskIdentity(peer.identity);
    const key = psk && (yield* findPsk(psk, identity, { address, servername }));
    return key && equalBytes(crypto.hmac('sha256', secret, key), peer.keyCheck)
      ? { confirm: () => wait(identity), psk: key }
      : undefined;
  }
  const presented = trust && publicKeyCode().parsePresented(trust.toolkit, peer.type, peer.chain);
  if (!trust || !presented) return undefined;
  const verifying = { trust, crypto, circumstances: checks };
  const identity = yield* publicKeyCode().checkKey(verifying, presented);
  return { confirm: () => publicKeyCode().consultHook(verifying, identity) };
}

/**
 * Holds a saved session to all that a full handshake would check but the proof of the key, for which the
 * secret stands. A revoked PSK, a changed pin or an expired certificate thus ends resumption at once.
 */
export function* recheck<S extends CipherSuite>(
  context: Pick<Context, 'policy'>,
  saved: SavedSession,
  checks: ResumptionChecks<S>,
): Task<Resumable<S> | undefined> {
  const { now } = checks;
  const { dialect } = context.policy;
  const suite = checks.suites.find(
    ({ id, protocol }) => id === saved.suite && wireOf(dialect, protocol) === saved.version,
  );
  const isCurrent =
    saved.created <= now + CLOCK_SKEW && now < Math.min(saved.expires, saved.created + checks.lifetime);
  if (!suite || !isCurrent || saved.servername !== checks.servername) return undefined;
  if (suite.protocol === '1.2' && usesPsk(suite) !== (saved.peer.type === 'psk')) return undefined;
  try {
    const peer = yield* recheckPeer(context, saved, checks);
    return peer && { saved, suite, ...peer };
  } catch (error) {
    // The full handshake will meet the same refusal, and report it.
    if (error instanceof DtlsError) return undefined;
    throw error;
  }
}
