import { equalBytes, isBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { type Task, wait } from '../base/task.js';
import { ANONYMOUS } from '../identity/identity.js';
import { pskIdentity } from '../identity/psk.js';
import type { VerifyParams } from '../identity/trust.js';
import { type CipherSuite, usesPsk } from '../messages/suites.js';
import { decodeSession, type SavedSession } from '../persist/saved-session.js';
import type { SessionStore } from '../persist/session-store.js';
import { type Context, wireOf } from './context.js';
import { provenPeer, type Resumable } from './resumable.js';

/** What differs between the two sides in judging a saved peer. */
export interface ResumptionChecks<S extends CipherSuite = CipherSuite> extends VerifyParams {
  readonly suites: readonly S[];
  readonly lifetime: number;
  /** Looks up the current key of a PSK identity. */
  readonly keyOf: (identity: Uint8Array) => Task<Uint8Array | undefined>;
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
  const { crypto, trust } = policy;
  if (peer.type === 'anonymous') return checks.allowsAnonymous ? provenPeer(ANONYMOUS) : undefined;
  if (peer.type === 'psk') {
    const key = yield* checks.keyOf(peer.identity);
    return key && equalBytes(crypto.hmac('sha256', secret, key), peer.keyCheck)
      ? { ...provenPeer(pskIdentity(peer.identity)), psk: key }
      : undefined;
  }
  return (
    trust &&
    (yield* policy.publicKeyCode().recheckKey({ trust, crypto, verifyParams: checks }, peer.type, peer.chain))
  );
}

/**
 * Makes every check of a full handshake on a saved session, except for the proof of the key, which the session's secret
 * stands in for. A revoked PSK, a changed pin or an expired certificate thus ends resumption at once.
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
