import { EMPTY } from '../base/bytes.js';
import { saveIdentity } from '../persist/save-identity.js';
import type { SavedSession } from '../persist/saved-session.js';
import type { FinishedHandshake } from './finished.js';
import type { KeySchedule } from './key-schedule.js';

/**
 * Gives the session that a ticket with a given nonce stands for (RFC 8446 §4.6.1). A resumed one keeps the date
 * of its full handshake, so that no chain of tickets outlives `lifetime`. `psk` is the external key, if any.
 */
export function savedFor(
  handshake: FinishedHandshake,
  lifetime: number,
  resumed: SavedSession | undefined,
  psk: Uint8Array | undefined,
): (nonce: Uint8Array) => SavedSession {
  const created = resumed?.created ?? handshake.context.now();
  return byNonce(
    handshake.secrets.traffic.schedule,
    handshake.secrets.forResumption(),
    saverOf(handshake, psk),
    {
      created,
      expires: created + lifetime,
    },
  );
}

/** Apart, so that the closure holds nothing else of the handshake. */
function byNonce(
  schedule: KeySchedule,
  master: Uint8Array,
  withSecret: (secret: Uint8Array) => SavedSession,
  dates: Pick<SavedSession, 'created' | 'expires'>,
) {
  return (nonce: Uint8Array): SavedSession => ({
    ...withSecret(schedule.expand(master, 'resumption', nonce)),
    ...dates,
  });
}

/** Gives the session with one of its secrets, and as yet no dates. */
export function saverOf(
  { context, suite, negotiated, identity }: FinishedHandshake,
  psk: Uint8Array | undefined,
): (secret: Uint8Array) => SavedSession {
  const { policy } = context;
  return (secret) => ({
    version: policy.dialect.v13,
    suite: suite.id,
    group: undefined,
    fragmentLength: undefined,
    created: 0,
    expires: 0,
    secret,
    servername: negotiated.servername,
    peer: saveIdentity(policy, identity, secret, psk),
    sessionId: EMPTY,
    ticket: EMPTY,
  });
}
