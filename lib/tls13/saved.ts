import { EMPTY } from '../base/bytes.js';
import { saveIdentity } from '../persist/save-identity.js';
import type { SavedSession } from '../persist/saved-session.js';
import type { FinishedHandshake } from './finished.js';
import type { KeySchedule } from './key-schedule.js';

/**
 * Returns a function that makes the saved session for a ticket's nonce (RFC 8446 §4.6.1). A resumed session keeps the
 * date of its full handshake, so that no chain of tickets outlives `lifetime`. `psk` is the external key, if any.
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

/** This is a separate function, so that its closure holds nothing else of the handshake. */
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

/** Returns a function that makes the saved session around a secret. The caller fills in the dates. */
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
