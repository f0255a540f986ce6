import { EMPTY } from '../bytes.js';
import { saveIdentity } from '../resumption/recall.js';
import type { SavedSession } from '../resumption/saved-session.js';
import type { Closed } from './conclusion.js';

/**
 * Gives the session that a ticket with a given nonce stands for (RFC 8446 §4.6.1). A resumed one keeps the date
 * of its full handshake, so that no chain of tickets outlives `lifetime`. `psk` is the external key, if any.
 */
export function savedFor(
  { context, suite, negotiated, secrets, identity }: Closed,
  lifetime: number,
  resumed: SavedSession | undefined,
  psk: Uint8Array | undefined,
): (nonce: Uint8Array) => SavedSession {
  const { crypto, dialect } = context.policy;
  const { schedule } = secrets.traffic;
  const master = secrets.forResumption();
  const created = resumed?.created ?? context.now();
  return (nonce) => {
    const secret = schedule.expand(master, 'resumption', nonce);
    return {
      version: dialect.v13,
      suite: suite.id,
      group: undefined,
      fragmentLength: undefined,
      created,
      expires: created + lifetime,
      secret,
      servername: negotiated.servername,
      peer: saveIdentity(crypto, identity, secret, psk),
      sessionId: EMPTY,
      ticket: EMPTY,
    };
  };
}
