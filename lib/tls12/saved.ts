import { EMPTY } from '../bytes.js';
import { GROUPS } from '../handshake/algorithms.js';
import { saveIdentity } from '../resumption/save-identity.js';
import type { SavedSession } from '../resumption/saved-session.js';
import type { Closed } from './conclusion.js';

/** The state to resume a full handshake from, for `lifetime` from now. */
export function save({ context, terms, keys, identity }: Closed, lifetime: number): SavedSession {
  const { secret, psk } = keys;
  const created = context.now();
  return {
    version: context.policy.dialect.v12,
    suite: terms.suite.id,
    group: GROUPS.find(({ name }) => name === terms.negotiated.group)?.id,
    fragmentLength: terms.fragmentLength,
    created,
    expires: created + lifetime,
    secret,
    servername: terms.negotiated.servername,
    peer: saveIdentity(context.policy.crypto, identity, secret, psk),
    sessionId: EMPTY,
    ticket: EMPTY,
  };
}
