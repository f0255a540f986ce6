import { publicKeyCode } from '#platform';
import { equalBytes, isBytes } from '../bytes.js';
import { DtlsError } from '../errors.js';
import type { Context } from '../handshake/context.js';
import { usesPsk } from '../handshake/suites.js';
import { ANONYMOUS } from '../identity/identity.js';
import { findPsk, pskIdentity, type PskLookup } from '../identity/psk.js';
import type { Circumstances } from '../identity/trust.js';
import { type Task, wait } from '../task.js';
import type { Resumable } from './resumable.js';
import { decodeSession, type SavedSession } from './saved-session.js';
import type { SessionStore } from './store.js';

/** What differs between the two sides in judging a saved peer. */
export interface Standards extends Circumstances {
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
  const presented = trust && publicKeyCode().parsePresented(trust.toolkit, peer.type, peer.chain);
  if (!trust || !presented) return undefined;
  const court = { trust, crypto, circumstances: standards };
  const identity = yield* publicKeyCode().checkKey(court, presented);
  return { confirm: () => publicKeyCode().consultHook(court, identity) };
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
